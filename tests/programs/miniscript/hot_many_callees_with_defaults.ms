// One call reaches more functions than are tested for, and each fills in its own default parameters.
// compiled: yes
callees = []
callees.push function(x)
	return x
end function
callees.push function(x=5)
	return x * 2
end function
callees.push function(x, a=1)
	return x + a
end function
callees.push function(x, a=0.5)
	return x * a
end function
callees.push function(x, a)
	return x + (a == null)
end function
callees.push function(x, a="four")
	return x + a.len
end function
callees.push function(x, a=-3)
	return x + a
end function
callees.push function(x, a=1, b=2)
	return x + a * b
end function
callees.push function(x, a, b=7)
	return x + b
end function
callees.push function(x, a=1, b=2, c=3)
	return x + a + b + c
end function
callees.push function(x, a=1, b=2, c=3, d=4, e=5, f=6, g=7)
	return x + a + g
end function
callees.push function(x, a=true)
	return x - a
end function
run = function(x)
	total = 0
	for callee in callees
		total += callee(x)  // error here: type-error
	end for
	return total
end function
for k in range(1, 100)
	result = run(10)
end for
print result  // expect: 150
callees.push function(x, a=1000)
	return a
end function
print run(10)  // expect: 1150
callees.push function
	return 0
end function
print run(10)
