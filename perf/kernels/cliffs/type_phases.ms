// The same small functions on whole numbers, fractions, strings, lists, maps and very large numbers, one phase after
// another, three times over.
combine = function(a, b)
	return a + b
end function
measure = function(x)
	if x isa number then return x % 10
	return x.len
end function

phase = function(items, rounds)
	total = 0
	for i in range(1, rounds)
		sum = combine(items[i % 4], items[(i + 1) % 4])
		if sum != items[0] then total += measure(sum)
	end for
	return total
end function

phases = [
	[1, 2, 3, 4],
	[0.5, 1.25, 2.75, 4],
	["a", "bc", "def", ""],
	[[1], [2, 3], [], [4]],
	[2^40, 2^41, 2^50, 7],
	[{"a": 1}, {"b": 2}, {}, {"a": 3}],
	["a", 2, "c", 4] ]
rounds = val(input)
total = 0
for lap in range(1, 3)
	for items in phases
		total += phase(items, rounds)
	end for
end for
print total
