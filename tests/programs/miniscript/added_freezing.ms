// From MiniScript 2: `freeze`, `isFrozen` and `frozenCopy`.
// message: cannot change a frozen list
settings = {"sizes": [1, 2]}
copy = frozenCopy(settings)
print [isFrozen(settings), isFrozen(copy), isFrozen(copy.sizes), copy == settings]  // expect: [0, 1, 1, 1]
print [refEquals(frozenCopy(copy), copy), frozenCopy(3), frozenCopy]  // expect: [1, 3, null]
print [isFrozen, isFrozen("text"), freeze, freeze(3)]  // expect: [0, 0, null, null]

// What is made from a frozen value is not frozen.
child = new copy
child.sizes = copy.sizes + [3]
print [isFrozen(child), isFrozen(child.sizes), isFrozen(copy.sizes[:])]  // expect: [0, 0, 0]

ring = []
ring.push ring
frozenRing = frozenCopy(ring)
print [refEquals(frozenRing[0], frozenRing), isFrozen(ring)]  // expect: [1, 0]

freeze settings
settings.sizes.push 3  // error here: type-error
