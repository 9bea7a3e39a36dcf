// Guards that were moved out of a loop fail where the loop runs no times.
// compiled: yes
run = function(settings, table, n)
	total = 0
	i = 0
	while i < n
		total += settings.scale * table[2]
		i += 1
	end while
	return total
end function
settings = {"scale": 3}
table = [0, 0, 7]
for k in range(1, 40)
	result = run(settings, table, 20)
end for
print result  // expect: 420
print run(null, table, 0)  // expect: 0
print run({}, table, 0)  // expect: 0
print run(settings, [], 0)  // expect: 0
// Failing often makes a version that leaves the guards in the loop.
total = 0
for k in range(1, 200)
	total += run(null, null, 0) + run(settings, table, 2)
end for
print total  // expect: 8400
