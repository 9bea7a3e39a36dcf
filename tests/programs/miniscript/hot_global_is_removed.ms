// A global that a hot loop reads and writes is removed under it.
// compiled: yes
// message: `count` must be assigned before it is updated
count = 0
for i in range(1, 1000)
	count += 1  // error here: name-error
	if i == 900 then
		print count  // expect: 900
		globals.remove "count"
	end if
end for
