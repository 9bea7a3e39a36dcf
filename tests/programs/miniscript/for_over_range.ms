// A `for` over `range` makes no list, and must give the same numbers as one.
numbers = function(from, to, step)
	found = []
	for n in range(from, to, step)
		found.push n
	end for
	return found
end function
print [numbers(1, 3), numbers(3, 1), numbers(2, 2), numbers(0, 7, 3), numbers(5, 0, -2)]  // expect: [[1, 2, 3], [3, 2, 1], [2], [0, 3, 6], [5, 3, 1]]
print [numbers(0, 0.3, 0.1), numbers(0.5, 2), numbers("a", 1, "b")]  // expect: [[0, 0.1, 0.2], [0.5, 1.5], [0, 1]]

// Once `range` means something else, the loop calls that.
range = function(from, to, step)
	return [to, from]
end function
print numbers(1, 9)  // expect: [9, 1]
globals.remove "range"
print numbers(1, 3)  // expect: [1, 2, 3]
