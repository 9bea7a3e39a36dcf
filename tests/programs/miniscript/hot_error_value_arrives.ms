// An error value flows through hot arithmetic, and stops the script at a condition.
// compiled: yes
// message: no reading (an error value cannot be a condition)
reading = function(i)
	if i == 900 then return err("no reading")
	return i
end function
total = 0
for i in range(1, 1000)
	total += reading(i) * 2
	if total isa error then print i  // expect: 900
	if total < 0 then break  // error here: runtime-error
end for
