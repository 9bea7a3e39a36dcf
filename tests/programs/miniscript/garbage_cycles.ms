// flags: --max-memory 1M
// Objects, lists and closures that refer to themselves are freed: together they take several mebibytes.
makeCycle = function(n)
	node = {"padding": [n] * 200}
	node.me = node
	read = function
		return node.me.padding[0]
	end function
	return @read
end function
total = 0
for i in range(1, 2000)
	read = makeCycle(i)
	total += read
end for
print total  // expect: 2001000
