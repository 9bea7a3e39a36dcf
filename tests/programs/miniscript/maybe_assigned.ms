// Variables that only some paths assign, and functions that an inner function passes on.
count = function(start)
	if start then n = start
	if start >= 0 then n += 1
	return n
end function
n = "global"
print [count(4), count(-4)]  // expect: [5, -4]

forward = function(f)
	inner = function
		return @f
	end function
	return inner
end function
print forward(@sqrt)  // expect: FUNCTION(x=0)

// A loop's test jumps back on the comparison itself, and not on its opposite.
steps = function(limit)
	up = 0
	while up <= limit
		up += 2
	end while
	down = 0
	while down >= -limit
		down -= 3
	end while
	return [up, down]
end function
print [steps(6), steps(0 / 0)]  // expect: [[8, -9], [0, 0]]
