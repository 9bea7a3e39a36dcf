// Comparisons as values and as conditions, and chains of them.
low = 1
high = 2
print [low < high, low <= high, low > high, low >= high, low == high, low != high]  // expect: [1, 1, 0, 0, 0, 1]
print ["ant" < "bee", "Zoo" < "ant", "a" < "ab", "é" > "z", "a" >= "a"]  // expect: [1, 1, 1, 1, 1]
print [1 == "1", 0 == null, "" == null, null == null, [] == {}]  // expect: [0, 0, 0, 1, 0]
print [1 < "2", "1" < 2, [1] < [2], null < 1, -1 < null, "a" > null]  // expect: [null, null, null, null, 1, 1]

// Each operator has its own jump, and one for its opposite. Without an order, neither is taken.
holds = function(a, b)
	found = []
	if a < b then found.push "<"
	if a <= b then found.push "<="
	if a > b then found.push ">"
	if a >= b then found.push ">="
	if a == b then found.push "=="
	if a != b then found.push "!="
	return found.join
end function
print holds(1, 2)  // expect: < <= !=
print holds("x", "x")  // expect: <= >= ==
print holds(2, 1)  // expect: > >= !=
print holds(1, "1")  // expect: !=
print holds(0 / 0, 0 / 0)  // expect: !=

// A chain evaluates each operand once, even after it has failed.
seen = []
note = function(x)
	seen.push x
	return x
end function
print [1 < 2 < 3, 1 < 3 < 2, 2 == 2 == 2, 1 != 2 != 1]  // expect: [1, 0, 1, 1]
print [note(9) < note(5) < note(7), seen]  // expect: [0, [9, 5, 7]]
