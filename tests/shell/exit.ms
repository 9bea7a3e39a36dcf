// `exit` ends the whole program, from any depth and from compiled code.
stopAt = function(n)
	if n == 5000 then exit
end function
print shellArgs.len  // expect: 1
for i in range(1, 10000)
	stopAt i
	if i == 4999 then print "last"  // expect: last
end for
print "never"
