// Corners in which MiniScript 1.6 gives null, also once they are hot.
// compiled: yes
f = function; end function
nothing = null
check = function(value)
	if @value != "x" then print "differs ", ""
	if @value == 1 then print "equals ", ""
	return [@value == 0, @value != 0, @value == null, @value != null, 0 != @value, @value == @f]
end function
for value in [2, 2, 2, @f]
	print check(@value)
end for
// expect: differs [0, 1, 0, 1, 1, 0]
// expect: differs [0, 1, 0, 1, 1, 0]
// expect: differs [0, 1, 0, 1, 1, 0]
// expect: [null, null, 0, 1, 1, 1]
print nothing["key"]  // expect: null
print nothing.key     // error here: type-error
