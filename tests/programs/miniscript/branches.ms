// Block and single-line `if`.
size = function(n)
	if n < 10 then
		return "small"
	else if n < 100 then
		return "medium"
	else if n < 1000 then
	else
		return "huge"
	end if
	return "large"
end function
print [size(1), size(10), size(100), size(1000)]  // expect: ["small", "medium", "large", "huge"]

if 0 then print "a" else if 0 then print "b" else print "c"  // expect: c
if 1 then x = "then" else x = "else"
print x  // expect: then

// An `else` belongs to the nearest `if`, and a `;` ends a single-line one.
if 1 then if 0 then print "inner then" else print "inner else"  // expect: inner else
if 0 then print "skipped"; print "always"  // expect: always
if 1 then; print "a block on one line"; end if  // expect: a block on one line

// A single-line `if` needs no `end if`, but may have one unless it ends in a call.
if 1 then
	if 1 then x = "inner" end if
	print x  // expect: inner
end if
