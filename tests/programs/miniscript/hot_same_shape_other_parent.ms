// Objects of one layout have different parents, and some parents are garbage by the next round.
// compiled: yes
kindOf = function(object)
	return object.kind
end function
Cat = {"kind": 1}
Dog = {"kind": 100}
total = 0
for i in range(1, 900)
	parent = Cat
	if i > 300 and i % 2 then parent = Dog
	if i > 600 then parent = {"kind": i}
	total += kindOf(new parent)
end for
print total  // expect: 240600
