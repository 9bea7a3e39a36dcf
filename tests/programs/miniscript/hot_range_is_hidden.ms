// An inner loop over `range` is hot when `range` comes to mean something else.
// compiled: yes
total = 0
short = function(from, to)
	return [to]
end function
for round in range(1, 600)
	for i in range(1, 4)
		total += i
	end for
	if round == 300 then range = @short
	if round == 450 then globals.remove "range"
end for
print total  // expect: 5100
