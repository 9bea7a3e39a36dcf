// An index is checked once before its loop. A limit past the end is an error only if the loop gets there.
// compiled: yes
sumUntil = function(items, limit, stop)
	total = 0
	i = 0
	while i < limit
		item = items[i]  // error here: index-error
		if item == stop then break
		total += item
		i += 1
	end while
	return total
end function
items = range(1, 20)
for k in range(1, 60)
	result = sumUntil(items, 20, 20 + k % 2)
end for
print result  // expect: 190
print sumUntil(items, 1000, 11)  // expect: 55
print sumUntil(items, 21, 20)  // expect: 190
print sumUntil([], 0, 0)  // expect: 0
print sumUntil(items, 20, 0)  // expect: 210
print sumUntil(items, 21, 0)
