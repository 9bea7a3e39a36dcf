// `super` is the parent of the map in which the running method was found.
Base = {}
Base.path = function(mark="")
	return [self.name + mark]
end function
Middle = new Base
Middle.path = function(mark="")
	return ["middle"] + super.path(mark + "!")
end function
Top = new Middle
Top.path = function
	return ["top"] + super.path
end function
leaf = new Top
leaf.name = "leaf"
print leaf.path  // expect: ["top", "middle", "leaf!"]

// The same function has another `super` when it is found elsewhere.
parentName = function
	return super.name
end function
Base.name = "base"
Middle.name = "middle"
Middle.parentName = @parentName
print leaf.parentName  // expect: base
Top.parentName = @parentName
print leaf.parentName  // expect: middle

Base.orphan = function
	return super
end function
print leaf.orphan  // expect: null
