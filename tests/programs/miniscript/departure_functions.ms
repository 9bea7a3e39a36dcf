// Reading a global to assign a local of the same name prints no warning.
count = 1
next = function
	count = count + 1
	return count
end function
print [next, count]  // expect: [2, 1]

// Functions have the methods of `funcRef`. A dot after a name calls it first, unless it is `self`.
funcRef.twice = function(x)
	return self(self(x))
end function
funcRef.arity = function
	return info(@self).params.len
end function
print [(@sqrt).twice(81), (@round).arity]  // expect: [3, 2]
word = function
	return "result"
end function
print word.len  // expect: 6

// A `return` at the top level ends the program.
if true then return 5
print "not reached"
