// A callee changes and removes the variables of a hot loop, through their map.
// compiled: yes
step = 1000
meddle = function(variables, i)
	if i == 400 then variables.step = 2
	if i == 600 then variables.total = 0.5
	if i == 800 then variables.remove "step"
end function
run = function
	step = 1
	total = 0
	for i in range(1, 1000)
		total += step
		meddle locals, i
	end for
	return total
end function
print run  // expect: 200400.5
