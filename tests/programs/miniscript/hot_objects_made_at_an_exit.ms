// Lists, a map and a closure are never made, until an exit makes them with their contents and their sharing.
// compiled: yes
makeReader = function(source)
	reader = function
		return source[0]
	end function
	return @reader
end function
run = function(items)
	total = 0
	for i in range(0, items.len - 1)
		shared = [i, 0]
		pair = [shared, shared]
		record = {"items": shared, "count": 1}
		reader = makeReader(shared)
		shared[1] = i + 0.5
		// A null among the items leaves compiled code here.
		pair[0][0] = 1000 + items[i]
		record.count += 1
		total += pair[1][0] + record.items[0] + reader + record.count + shared[1]
	end for
	return total
end function
items = [1] * 20
for k in range(1, 20)
	result = run(items)
end for
print result  // expect: 60300
items[10] = null
print run(items)  // expect: 60297
