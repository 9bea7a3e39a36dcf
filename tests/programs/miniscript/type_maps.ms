// The maps `number`, `string`, `list` and `map` hold the methods of their types, and can be changed.
print list.indexes.sort.join  // expect: hasIndex indexOf indexes insert join len pop pull push remove replace shuffle sort sum values
print string.indexes.sort.join  // expect: code hasIndex indexOf indexes insert len lower remove replace split upper val values
print map.indexes.sort.join  // expect: hasIndex indexOf indexes len pop pull push remove replace shuffle sum values
print [number, funcRef]  // expect: [{}, {}]

number.double = function
	return self * 2
end function
string.shout = function(mark="!")
	return self.upper + mark
end function
list.last = function
	return self[-1]
end function
map.isEmpty = function
	return self.len == 0
end function
n = 21
print [n.double, "hey".shout, "hey".shout("?"), [1, 2].last, {}.isEmpty, (new {}).isEmpty]  // expect: [42, "HEY!", "HEY?", 2, 1, 0]

// Replacing a method changes neither the function of its name nor `for`.
list.len = function
	return -1
end function
for last in [1, 2]
end for
print [[1, 2].len, len([1, 2]), last]  // expect: [-1, 2, 2]
