// A number and a list that are saved for exits before a loop outlast the values that are saved inside it.
// compiled: yes
product = function(a, b, out, n, p, q, r)
	out[0] = a * b
	for i in range(1, n)
		if i == 2 then out[1] = 5
		w = i + 0.25
		out[1] = p[i] + 1
		out[2] = q[i] + 1
		out[3] = r[i] + 1
		out[1] = p[i] + w
	end for
	// This is the first line's product, though no variable holds it during the loop.
	v = a * b
	out[0] = 0
	out[1] = p[0] + 1
	out[2] = q[0] + 1
	out[3] = r[0] + 1
	return v
end function
field = function(holder, out, n, p, q, r)
	if holder.items == null then return
	for i in range(1, n)
		if i == 2 then out[1] = 5
		w = i + 0.25
		out[1] = p[i] + 1
		out[2] = q[i] + 1
		out[3] = r[i] + 1
		out[1] = p[i] + w
	end for
	v = holder.items
	out[0] = v.len
	out[1] = p[0] + 1
	out[2] = q[0] + 1
	out[3] = r[0] + 1
	return v
end function
numbers = [1, 2, 3, 4]
mixed = ["x", 1, 2, 3]
for k in range(1, 60)
	result = product(1.5, 7, [0, 0, 0, 0], 3, numbers, numbers, numbers)
end for
print result  // expect: 10.5
print product(1.5, 7, [0, 0, 0, 0], 3, numbers, numbers, mixed)  // expect: 10.5
holder = {"items": [7]}
for k in range(1, 60)
	result = field(holder, [0, 0, 0, 0], 3, numbers, numbers, numbers)
end for
print result  // expect: [7]
print field(holder, [0, 0, 0, 0], 3, numbers, numbers, mixed)  // expect: [7]
