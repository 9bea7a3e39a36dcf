// The operators of a hot function meet whole numbers, fractions, large numbers, null, strings and lists.
// compiled: yes
combine = function(a, b)
	if a < b then return a + b
	return a * 2
end function
for pair in [[1, 2], [2.5, 0.25], [2 ^ 52, 2 ^ 53], [-1, null], ["a", "b"], [[1], [2]], [null, 1], [3, 4]]
	for i in range(1, 200)
		result = combine(pair[0], pair[1])
	end for
	print result
end for
// expect: 3
// expect: 5
// expect: 13510798882111488
// expect: -1
// expect: ab
// expect: [1, 1]
// expect: null
// expect: 7
