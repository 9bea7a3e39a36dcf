// A closure's hot read finds a global, then a variable that its maker gains, then the global again.
// compiled: yes
level = 1
make = function
	read = function
		return level
	end function
	return locals
end function
scope = make
other = make
other.level = 1000
total = 0
for i in range(1, 1200)
	total += scope.read
	if i == 300 then scope.level = 10
	if i == 500 then scope.remove "level"
	if i == 700 then level = 100
	if i == 1000 then scope = other
end for
print total  // expect: 232500
