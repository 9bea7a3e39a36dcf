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

// A wait lasts at least as long as was asked, and one of no positive number ends at once.
sleeps = function(seconds)
	start = time
	wait seconds
	return time - start >= seconds * 0.9
end function
print sleeps(0.002)  // expect: 1
print [wait(-1), wait("long"), wait(null), yield]  // expect: [null, null, null, null]
