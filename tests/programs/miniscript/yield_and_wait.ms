// `yield` and `wait` pause the script, and it goes on where it was.
steps = function(count)
	done = []
	for i in range(1, count)
		yield
		done.push [i, wait(0)]
	end for
	return done
end function
print steps(3)  // expect: [[1, null], [2, null], [3, null]]

// A wait of no positive number ends at once.
print [wait(-1), wait("long"), wait(null), yield]  // expect: [null, null, null, null]
print time >= 0  // expect: 1
