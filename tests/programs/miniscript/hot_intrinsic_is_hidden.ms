// A global hides an intrinsic in the middle of a hot loop, and uncovers it again.
// compiled: yes
mine = function(x)
	return 1000
end function
run = function
	total = 0
	for i in range(1, 1200)
		total += abs(-i) + floor(i / 2) + len("abc")
		if i == 400 then globals.abs = @mine
		if i == 600 then globals.floor = @ceil
		if i == 700 then globals["len"] = @code
		if i == 900 then globals.remove "abs"
	end for
	return total
end function
print run  // expect: 1306250
