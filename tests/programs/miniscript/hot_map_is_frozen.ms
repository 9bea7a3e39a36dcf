// A map is frozen under a hot store.
// compiled: yes
// message: cannot change a frozen map
point = {"x": 0}
for i in range(1, 1000)
	point.x = i  // error here: type-error
	if i == 900 then
		freeze point
		print point  // expect: {"x": 900}
	end if
end for
