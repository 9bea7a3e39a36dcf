// The arithmetic operators on numbers and null, and their precedence.
print [7 + 2, 7 - 2, 7 * 2, 7 / 2, 7 % 2, 7 ^ 2]  // expect: [9, 5, 14, 3.5, 1, 49]
print [2 + 3 * 4, (2 + 3) * 4, 20 - 5 - 3, 36 / 6 / 2, 2 * 7 % 4]  // expect: [14, 20, 12, 3, 2]
print [3 ^ 2 ^ 2, -3 ^ 2, (-3) ^ 2, 81 ^ 0.5, 0 ^ 0]  // expect: [81, -9, 9, 9, 1]
print [-7 % 3, 7 % -3, 5.5 % 2, 3 - -2, 3 * -2]  // expect: [-1, 1, 1.5, 5, -6]
print [1 / 0, -1 / 0]  // expect: [INF, -INF]

// Null is 0 on the right of a number, and spoils the result on the left.
nothing = null
print [5 + nothing, 5 - nothing, 5 * nothing, 5 / nothing, 5 ^ nothing]  // expect: [5, 5, 0, INF, 1]
print [nothing + 5, nothing * 5, nothing ^ 2, -nothing]  // expect: [null, null, null, 0]

// A pair without a meaning gives null.
print [4 * "x", 4 - "x", 4 + [1], [2] - [2], {} * 2, "x" % 2, "x" ^ 2, -"x"]  // expect: [null, null, null, null, null, null, null, null]

// Only a division shows the sign of a zero. Negating a variable makes no negative one.
zero = 0
print [1 / -0, 1 / -zero, 1 / (zero * -1), 1 / (-6 % 3)]  // expect: [-INF, INF, -INF, -INF]
