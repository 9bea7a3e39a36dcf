// A module runs anew for each `import`, and is bound to its name in the importing scope.
loads = 0
import "shapes"
print [shapes.area(3), loads, globals.hasIndex("unit")]  // expect: ["9 square cm", 1, 0]
shapes.unit = "m"
print shapes.area(3)  // expect: 9 square m
import "shapes"
print [shapes.area(3), loads]  // expect: ["9 square cm", 2]

inside = function
	import "answer"
	return answer
end function
print [inside, globals.hasIndex("answer")]  // expect: [42, 0]

import "nes" + "ted"
print [nested.half, nested.answer, globals.hasIndex("answer")]  // expect: [21, 42, 0]
