// A NaN, and a list that holds one, can be a key any number of times. Only the very same list is found.
m = {}
for i in range(1, 12); m[0 / 0] = i; m[[0 / 0]] = i; end for
odd = [0 / 0]
m[odd] = "same"
print [m.len, m.hasIndex(0 / 0), m.hasIndex([0 / 0]), m[odd]]  // expect: [25, 0, 0, "same"]

// Whole numbers, their negatives and both zeros.
m = {}
for i in range(-6, 6); m[i * 4294967296] = i; end for
print [m[-0], m[-8589934592], m.hasIndex(1), m.hasIndex(0.5)]  // expect: [0, -2, 0, 0]

// Keys that hold themselves are equal however their cycles are laid out.
a = [1]; a.push a
b = [1]; b.push [1, b]
m[a] = "cycle"
print m[b]  // expect: cycle

// Equal keys whose parts are shared in one and not in the other, or whose entries come in another order.
part = [1, 2]
m[{"x": part, "y": part}] = "parts"
print m[{"y": [1, 2], "x": [1, 2]}]  // expect: parts

// An object is still found after its class has changed.
Unit = {"kills": 0}
units = []
for i in range(0, 11)
	units.push new Unit
	units[i].id = i
	m[units[i]] = i
end for
Unit.kills += 1
Unit.speed = 2
print m[units[3]]  // expect: 3

// `hash` looks inside, and gives equal values the same.
print [hash([[0] * 99 + [1]]) == hash([[0] * 99 + [2]]), hash(a) == hash(b)]  // expect: [0, 1]
