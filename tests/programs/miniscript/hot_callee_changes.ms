// One call reaches functions with other parameters, closures of one function, and an intrinsic.
// compiled: yes
plain = function(x)
	return x + 1
end function
withDefault = function(x, extra=100)
	return x + extra
end function
makeScaler = function(factor)
	scaler = function(x)
		return x * factor
	end function
	return @scaler
end function
run = function(callees)
	total = 0
	for callee in callees
		for i in range(1, 300)
			total += callee(i)
		end for
	end for
	return total
end function
print run([@plain, @withDefault, makeScaler(2), makeScaler(-5), @sign, @plain])  // expect: 30900
