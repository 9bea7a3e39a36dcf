// Inlined predicates, `and` and `or` branch where they are made, and later meet fractions, strings and null.
// compiled: yes
isBetween = function(x, low, high)
	return x >= low and x <= high
end function
isEdge = function(x)
	if x == 0 then return true
	if x == 9 then return true
	return false
end function
count = function(items, flag)
	hits = 0
	for x in items
		if isEdge(x) or isBetween(x, 3, 5) and not x == 4 then hits += 1
		// The value of this condition is needed after the branch too.
		both = x > 6 and flag
		if both then hits += 100 * both
	end for
	return hits
end function
digits = range(0, 9)
for k in range(1, 60)
	result = count(digits, 1)
end for
print result  // expect: 304
print count(digits, 0)  // expect: 4
print count(digits, 0.5)  // expect: 154
print count(digits, "yes")  // expect: 304
print count(digits, null)  // expect: 4
print count([3, 4.5, null, 9], 1)  // expect: 103
