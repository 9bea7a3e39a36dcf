// A function that does not mention `import` has no variable map for the module to go into.
load = @import
inside = function
	load "answer"
	return answer
end function
print [inside, globals.hasIndex("answer")]  // expect: [42, 1]
