// A hot index turns negative, then fractional, and at last runs off the end.
// compiled: yes
// message: index -4 is out of range for a list of length 3
items = [1, 10, 100]
run = function(index)
	total = 0
	for i in range(1, 400)
		total += items[index]  // error here: index-error
	end for
	return total
end function
print [run(0), run(-1), run(1.5)]  // expect: [400, 40000, 4000]
print run(-4)
