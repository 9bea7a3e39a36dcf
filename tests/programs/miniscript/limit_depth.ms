// flags: --max-depth 50
// The top level is one of the frames.
descend = function(n)
	if n == 1 then return "bottom"
	return descend(n - 1)  // error here: call-depth
end function
print descend(49)  // expect: bottom
print descend(50)
