// `indexOf`, `hasIndex`, and the other intrinsics that only read a container.
print ["añoaño".indexOf("o"), "añoaño".indexOf("o", 2), "año".indexOf("x"), "a1".indexOf(1)]  // expect: [2, 5, null, 1]
print ["abab".indexOf("a", -3), "abab".indexOf("a", -99), "abab".indexOf("a", 99), "ab".indexOf("")]  // expect: [2, 0, null, 0]
items = [5, [6], null, 5]
print [items.indexOf(5), items.indexOf(5, 0), items.indexOf([6]), items.indexOf, items.indexOf("5")]  // expect: [0, 3, 1, 2, null]
print [items.indexOf(5, -2), items.indexOf(5, -99), items.indexOf(5, 3), indexOf(5, 5)]  // expect: [3, null, null, null]
print [{"k": 1}.indexOf(1), {"k": 1}.indexOf(2), {"k": 1}.indexOf(1, "k")]  // expect: ["k", null, null]

print [items.hasIndex(3), items.hasIndex(4), items.hasIndex(-4), items.hasIndex(-5)]  // expect: [1, 0, 1, 0]
print [items.hasIndex("0"), items.hasIndex, {null: 1}.hasIndex, hasIndex(5, 0)]  // expect: [0, 0, 1, null]
print [len, len(5), len(""), len(items), len({1: 1})]  // expect: [null, null, 0, 4, 1]
print [indexes, items.indexes, {"k": 1}.indexes, indexes(5)]  // expect: [null, [0, 1, 2, 3], ["k"], null]
print [values, {"k": 1}.values, values(5), refEquals(items.values, items)]  // expect: [null, [1], 5, 1]
print [sum, items.sum, {"a": 1, "b": 2.5}.sum, [].sum, sum("12"), sum(3)]  // expect: [0, 10, 3.5, 0, 0, 0]

// A list is added up from its end, which decides the rounding.
print [[1, 1e16, -1e16].sum, [1e16, -1e16, 1].sum]  // expect: [1, 0]

print [slice, slice("abcd", 1), slice(items, 1, -2), slice(items, "a", 1), slice(5, 0, 1)]  // expect: [null, "bcd", [[6]], [5], null]
print [range, range(2), range(1, 3), range(0, -1), range(1, 2, 0.5), range(9, 0, -4), range(0, 1, 5)]  // expect: [[0], [2, 1, 0], [1, 2, 3], [0, -1], [1, 1.5, 2], [9, 5, 1], [0]]
