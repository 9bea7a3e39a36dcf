// Branches that only choose a value become selects. What the other side would have computed must not show.
// compiled: yes
countMultiples = function(count, divisor)
	for i in range(1, 20)
		if i % divisor == 0 then count += 1
	end for
	return count
end function
firstAtLeast = function(sorted, wanted)
	low = 0; high = sorted.len
	while low < high
		middle = floor((low + high) / 2)
		if sorted[middle] < wanted then low = middle + 1 else high = middle
	end while
	return low
end function
lastPick = function(a, b, n)
	for i in range(1, n)
		if i % 2 == 0 then picked = a else picked = b
	end for
	return picked
end function
squares = []
for i in range(0, 30); squares.push i * i; end for
total = 0
for k in range(1, 200)
	total += countMultiples(k, 2) + firstAtLeast(squares, k * k % 900) + lastPick([1], "bc", 20 + k % 2).len
end for
print total  // expect: 26101
print countMultiples(2 ^ 31 - 1, 21)  // expect: 2147483647
print countMultiples(2 ^ 31 - 5, 2)  // expect: 2147483653
print 1 / countMultiples(-0, 21) < 0  // expect: 1
print firstAtLeast(squares, 50)  // expect: 8
print lastPick(null, {}, 21)  // expect: {}
