// From MiniScript 2: calls of any expression, more prefix operators, and computed defaults.
functions = [@abs, @sqrt]
print [functions[0](-3), (@functions[1])(49)]  // expect: [3, 7]
object = {"n": 5}
object.plus = function(x)
	return self.n + x
end function
print object["plus"](1)  // expect: 6

print [2 ^ -2, not not 7, not not ""]  // expect: [0.25, 1, 0]

defaults = function(day=24 * 60, name="a" + "b", sizes=[1, -2], options={"on": true})
	return [day, name, sizes, options]
end function
print defaults  // expect: [1440, "ab", [1, -2], {"on": 1}]
print isFrozen(defaults[2])  // expect: 1
