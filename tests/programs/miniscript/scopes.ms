// A name is looked for in the call, then in the defining call, then among the globals.
where = "global"
maybeLocal = function(assign)
	if assign then where = "local"
	return where
end function
print [maybeLocal(true), maybeLocal(false), where]  // expect: ["local", "global", "global"]

eachRound = function
	found = []
	for i in [1, 2]
		found.push where
		where = "local"
	end for
	return found
end function
print eachRound  // expect: ["global", "local"]

// Only one enclosing function is searched.
top = function
	where = "top"
	middle = function
		bottom = function
			return where
		end function
		return [where, bottom]
	end function
	return middle
end function
print top  // expect: ["top", "global"]

// A callee does not see its caller's variables.
peek = function
	return where
end function
caller = function(where)
	return peek
end function
print caller("parameter")  // expect: global

// A variable hides an intrinsic, but not the methods, slices and loops that resemble it.
len = "mine"
slice = "mine"
print [len, [1, 2].len, "abc"[1:]]  // expect: ["mine", 2, "bc"]
