// A hot loop pauses inside a call, and keeps its variables.
// compiled: yes
work = function(i)
	if i % 250 == 0 then yield
	return i * 0.5
end function
run = function
	total = 0
	for i in range(1, 1000)
		total += work(i)
	end for
	return total
end function
print run  // expect: 250250
