// `locals`, `outer` and `globals` are live maps.
globals["made"] = 1
print [made, refEquals(locals, globals), refEquals(outer, globals)]  // expect: [1, 1, 1]

name = "global"
edit = function(name)
	found = [name]
	locals.name = "changed"
	found.push name
	locals.remove "name"
	found.push name
	locals["extra"] = 7
	extra += 1
	return found + [extra, locals.indexes.sort]
end function
print edit("parameter")  // expect: ["parameter", "changed", "global", 8, ["extra", "found"]]

// A callee that is given the map can change its caller's variables.
reset = function(variables)
	variables.count = 0
end function
counting = function
	count = 9
	reset locals
	return count
end function
print counting  // expect: 0

// The map outlives the call, and its closures go on reading it.
makeBox = function(content)
	show = function
		return content
	end function
	return locals
end function
box = makeBox("old")
box.content = "new"
print box.show  // expect: new

adding = function
	inner = function
		outer.added = "from inside"
	end function
	inner
	return added
end function
print adding  // expect: from inside
