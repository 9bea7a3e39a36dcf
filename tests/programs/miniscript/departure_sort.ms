// Sorting by a key is stable in both directions. In MiniScript 1.6 it is not, beyond 16 items.
rows = []
for i in range(0, 39)
	rows.push [i % 2, i]
end for
order = function(sorted)
	found = []
	for row in sorted
		found.push row[1]
	end for
	return found
end function
print order(rows[:].sort(0)) == range(0, 38, 2) + range(1, 39, 2)  // expect: 1
print order(rows[:].sort(0, false)) == range(1, 39, 2) + range(0, 38, 2)  // expect: 1

// A negative key reaches the first item too.
print [[2], [1]].sort(-1)  // expect: [[1], [2]]
