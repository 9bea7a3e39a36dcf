// A module that gives its variables.
globals.loads += 1
unit = "cm"
area = function(side)
	return side * side + " square " + unit
end function
