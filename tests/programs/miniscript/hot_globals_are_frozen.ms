// The globals are frozen under a hot loop that assigns one.
// compiled: yes
// message: cannot change a frozen map
n = 0
while n < 1000
	n = n + 1  // error here: type-error
	if n == 900 then
		freeze globals
		print n  // expect: 900
	end if
end while
