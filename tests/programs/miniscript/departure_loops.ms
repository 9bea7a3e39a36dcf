// A range that leads away from its end is empty, and one in a `for` may have any length.
print [range(5, 0, 1), range(0, 5, -1), range(0, 0 / 0)]  // expect: [[], [], []]
for i in range(1, 1e15)
	if i == 3 then break
end for
print i  // expect: 3

// Nested loops with one variable keep their own positions.
seen = []
for i in [1, 2]
	for i in ["a", "b"]
		seen.push i
	end for
end for
print seen  // expect: ["a", "b", "a", "b"]
