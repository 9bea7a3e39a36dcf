// Recursion outgrows the native stack's budget, while each frame holds objects and the collector runs.
// compiled: yes
descend = function(n, parent)
	if n == 0 then return 0
	node = [n, parent]
	half = n / 2
	garbage[0] = [n] * 200
	below = descend(n - 1, node)
	return below + node[0] + node[1][0] + half
end function
garbage = [0]
for k in range(1, 20)
	result = descend(4, [0])
end for
print result  // expect: 24
print descend(1200, [0])  // expect: 1801499
print descend(4, [0])  // expect: 24
