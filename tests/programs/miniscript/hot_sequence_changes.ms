// A hot `for` goes over a list that grows and shrinks, and then over other types.
// compiled: yes
count = function(sequence, edit)
	rounds = 0
	for element in sequence
		rounds += 1
		if edit and rounds == 400 then
			for n in range(1, 500)
				sequence.push n
			end for
		end if
		if edit and rounds > 700 then sequence.pop
	end for
	return rounds
end function
print [count(range(1, 500), false), count(range(1, 500), true)]  // expect: [500, 850]
print [count("é" * 300, false), count({1: 1, 2: 2}, false), count(7, false)]  // expect: [300, 2, 0]
