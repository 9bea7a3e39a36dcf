// One field is read and written in maps of more layouts than a cache holds.
// compiled: yes
wide = {"x": 1}
for n in range(1, 100)
	wide[n] = n
end for
shrunk = {"gone": 0, "x": 2}
shrunk.remove "gone"
Parent = {"x": 3}
objects = [{"x": 4}, {"a": 0, "x": 5}, {"a": 0, "b": 0, "x": 6}, {"c": 0, "x": 7}, {"x": 8, "d": 0},
	{"e": 0, "x": 9}, wide, shrunk, new Parent, new (new Parent)]
run = function(kinds)
	total = 0
	for i in range(1, 400)
		object = objects[i % kinds]
		total += object.x
		object.x = i
	end for
	return total
end function
print [run(1), run(2), run(4), run(10), Parent.x]  // expect: [79804, 79806, 79418, 77865, 3]
