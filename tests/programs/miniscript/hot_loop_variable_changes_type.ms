// Unboxed variables of a loop swap places, and become null, a string and a list in the middle of it.
// compiled: yes
run = function(start, steps)
	total = start
	previous = 0
	a = 1
	b = 0.5
	for step in steps
		previous = total
		total = total + step
		swap = a; a = b; b = swap
	end for
	return [total, previous, a, b]
end function
ones = [1] * 21
for k in range(1, 30)
	result = run(0, ones)
end for
print result  // expect: [21, 20, 0.5, 1]
print run(0, ones + [0.25])  // expect: [21.25, 21, 1, 0.5]
print run(0, ones + ["x", 1])  // expect: ["21x1", "21x", 0.5, 1]
print run(null, [])  // expect: [null, 0, 1, 0.5]
print run([0], [[1], [2]])  // expect: [[0, 1, 2], [0, 1], 1, 0.5]
print run(0, ones)  // expect: [21, 20, 0.5, 1]
