// A hot loop reads a global that changes its type, becomes a function, and moves as globals come and go.
// compiled: yes
step = 1
asFunction = function
	return 1000
end function
run = function
	total = 0
	for i in range(1, 1200)
		total += step
		if i == 300 then globals.step = 0.5
		if i == 500 then globals.step = @asFunction
		if i == 700 then
			globals.remove "step"
			for n in range(1, 80)
				globals["filler" + n] = n
			end for
			globals.step = 7
		end if
		if i == 900 then globals.step = null
	end for
	return total
end function
print run  // expect: 201800
