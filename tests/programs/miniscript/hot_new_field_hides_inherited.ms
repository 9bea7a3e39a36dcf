// A store that has always added a field to a fresh object adds it to a map that others inherit from.
// compiled: yes
paint = function(object)
	object.colour = 2
end function
Root = {"colour": 1}
Middle = new Root
leaf = new Middle
total = 0
for i in range(1, 1000)
	if i == 700 then paint Middle else paint new Root
	total += leaf.colour
end for
print total  // expect: 1301
