// A map's shape is checked, its hint for its children changes, and then it outgrows its slots under another name.
// compiled: yes
readA = function(m)
	return m.a
end function
grow = function(parent, alias)
	before = readA(parent)
	child = new parent
	kept[0] = child
	child.k1 = 1; child.k2 = 2; child.k3 = 3; child.k4 = 4
	alias.e = 1
	alias.a = 99
	return readA(parent)
end function
kept = [0]
holder = {}
total = 0
for k in range(1, 100)
	parent = {"a": 1, "b": 2, "c": 3, "d": 4}
	holder[0] = parent
	total += grow(parent, holder[0])
end for
print total  // expect: 9900
