// Parameters, defaults, results, and functions as values.
describe = function(a, b=2, c="three")
	return [a, b, c]
end function
print [describe, describe(), describe(1), describe(1, null), describe(7, 8, 9)]  // expect: [[null, 2, "three"], [null, 2, "three"], [1, 2, "three"], [1, null, "three"], [7, 8, 9]]

silent = function
end function
bare = function()
	return
end function
print [silent, bare]  // expect: [null, null]

// Each mention calls a function, unless `@` or an index stands in the way.
ticks = 0
tick = function
	globals.ticks += 1
	return ticks
end function
alias = @tick
holder = {"f": @tick}
print [tick, alias, holder.f, @holder.f, holder["f"], ticks]  // expect: [1, 2, 3, FUNCTION(), FUNCTION(), 3]
twice = function(f)
	return [f, f]
end function
print [twice(@tick), twice(tick)]  // expect: [[4, 5], [6, 6]]

// A result is not called again, and a plain value may be called without arguments.
giveTick = function
	return @tick
end function
print [giveTick, ticks()]  // expect: [FUNCTION(), 6]

// The function is looked up after its arguments have run.
swap = function
	globals.target = @str
	return -4
end function
target = @abs
print [target(swap)]  // expect: ["-4"]

gcd = function(a, b)
	if b == 0 then return a
	return gcd(b, a % b)
end function
print gcd(1071, 462)  // expect: 21
