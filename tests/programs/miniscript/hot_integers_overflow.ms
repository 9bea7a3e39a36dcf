// Counters that are computed with integers pass 2^31, 2^53 and 2^63, and give -0, as doubles do.
// compiled: yes
power = function(n)
	x = 1
	for i in range(1, n)
		x = x * 3 + 1
	end for
	return x
end function
countFrom = function(x)
	start = x
	for i in range(1, 20)
		x += 1
	end for
	return x - start
end function
// Each of these counts the results that are -0.
products = function(first, last)
	found = 0
	for i in range(first, last)
		found += 1 / (i * -3) == -1 / 0
	end for
	return found
end function
remainders = function(first, last)
	found = 0
	for i in range(first, last)
		found += 1 / (i % 4) == -1 / 0
	end for
	return found
end function
for k in range(1, 40)
	results = [power(10), countFrom(k), products(1, 12), remainders(1, 12)]
end for
print results  // expect: [88573, 20, 0, 0]
print power(21)  // expect: 15690529804
print power(35) % 1000  // expect: 552
print power(45) % 1000  // expect: 560
print countFrom(2 ^ 31 - 10)  // expect: 20
print countFrom(2 ^ 53 - 10)  // expect: 10
print products(5, -5)  // expect: 1
print remainders(12, -12)  // expect: 3
