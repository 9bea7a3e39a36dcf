// A list is frozen under a hot store.
// compiled: yes
// message: cannot change a frozen list
run = function(items)
	for i in range(1, 1000)
		items[0] = i  // error here: type-error
		if i == 900 then
			freeze items
			print items  // expect: [900]
		end if
	end for
end function
run [0]
