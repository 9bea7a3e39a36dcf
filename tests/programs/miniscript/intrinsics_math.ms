// The intrinsics on numbers. Any other type counts as 0.
print [abs, abs(-2.5), abs("3"), sign, sign(-9), sign(0.1), sign([1])]  // expect: [0, 2.5, 0, 0, -1, 1, 0]
print [floor, floor(2.7), floor(-2.2), ceil, ceil(2.2), ceil(-2.7), ceil(null)]  // expect: [0, 2, -3, 0, 3, -2, 0]
print [round, round(0.5), round(-1.5), round(2.345, 1), round(1250, -2), round(1.26, 1.9)]  // expect: [0, 1, -2, 2.3, 1300, 1.3]
print [sqrt, sqrt(6.25), sqrt("4"), sqrt(-1) == sqrt(-1)]  // expect: [0, 2.5, 0, 0]
print [log, log(1000), log(32, 2), log(10, 2.718282), log(1, 5)]  // expect: [-INF, 3.0, 5, 2.302585, 0]
print [pi, sin, sin(pi / 6), cos, cos(pi), tan, tan(1)]  // expect: [3.141593, 0, 0.5, 1, -1, 0, 1.557408]
print [asin, asin(1), acos, acos(0.5), atan, atan(1), atan(1, -1), atan(-1, 0)]  // expect: [0, 1.570796, 1.570796, 1.047198, 0, 0.785398, 2.356194, -1.570796]

// The bit functions treat the magnitudes and the signs apart.
print [bitAnd, bitAnd(12, 10), bitOr(12, 10), bitXor(12, 10), bitOr(5), bitXor(5.9, "x")]  // expect: [0, 8, 14, 6, 5, 5]
print [bitAnd(-1, 255), bitAnd(-6, -3), bitOr(-4, 1), bitXor(-4, -1), bitOr(2 ^ 40, 1)]  // expect: [1, -2, -5, 5, 1099511627777]
