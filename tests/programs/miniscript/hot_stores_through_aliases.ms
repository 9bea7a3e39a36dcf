// A load takes its value from the store before it, unless another name or index may lead to the same place.
// compiled: yes
fields = function(a, b, x)
	a.value = x
	b.value = x + 1
	a.other = 5
	return a.value * 100 + b.value
end function
elements = function(a, b, i, j, x)
	a[i] = x
	first = a[i]
	b[j] = first + 1
	return a[i] * 100 + b[j]
end function
keyed = function(a, key, x)
	a.value = x
	a[key] = x + 1
	return a.value
end function
run = function(a, b, p, q, j, key)
	for x in range(1, 40)
		results = [fields(a, b, x), elements(p, q, 2, j, x), keyed(a, key, x)]
	end for
	return results
end function
a = {"value": 0, "other": 0}
b = {"value": 0, "other": 0}
p = [0, 0, 0]
q = [0, 0, 0]
for k in range(1, 10)
	results = run(a, b, p, q, 2, "other")
end for
print results  // expect: [4041, 4041, 40]
print run(a, a, p, p, 1, "other")  // expect: [4141, 4041, 40]
print run(a, b, p, p, 2, "value")  // expect: [4041, 4141, 41]
print run(a, b, p, p, -1, "other")  // expect: [4041, 4141, 40]
