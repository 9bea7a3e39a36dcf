// From MiniScript 2: a function may be written wherever a value may, and always keeps its scope.
adder = function(amount)
	return function(x)
		return x + amount
	end function
end function
print adder(3)(4)  // expect: 7

apply = function(f, x)
	return f(x)
end function
scaled = function(factor)
	return apply(function(x)
		return x * factor
	end function, 5)
end function
print scaled(6)  // expect: 30

// The body may also follow the statement that holds the header.
print apply(function(x), 8)
	return -x
end function
// expect: -8

table = {"square": function(x); return x * x; end function}
print table.square(9)  // expect: 81
if true then late = function
	return "after a single-line if"
end function
print late  // expect: after a single-line if
