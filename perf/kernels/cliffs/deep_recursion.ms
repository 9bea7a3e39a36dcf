// Recursion 50,000 calls deep, direct and mutual, that allocates on the way down and meets a new type at the bottom.
build = function(depth, last)
	if depth == 0 then return {"value": last, "next": null}
	node = {"value": depth % 10}
	node.next = build(depth - 1, last)
	return node
end function

sumEven = function(node)
	if node == null then return 0
	return node.value + sumOdd(node.next)
end function
sumOdd = function(node)
	if node == null then return 0
	return sumEven(node.next) - node.value / 2
end function

total = 0
for lap in range(1, val(input))
	total += sumEven(build(50000, [1, 0.25, 2^40][lap % 3])) % 100000
end for
print total
