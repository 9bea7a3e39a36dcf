// Where MiniScript 1.6 shows what its C library or a 32-bit integer does.
print [-0, 0 * -1, round(-0.2), 0 / 0, sqrt(-1)]  // expect: [0, 0, 0, NaN, NaN]
print [val("inf"), val("nan")]  // expect: [0, 0]
print ["abc"[:1e10], "abc"[1e10:], [1, 2][:1 / 0]]  // expect: ["abc", "", [1, 2]]
print ["aa".replace("a", "b", 1e10), bitOr(0 / 0, 1)]  // expect: ["bb", 1]
