// A hot loop with twenty branches, each first reached later than the one before. Code that leaves out what has not yet
// run is out of date twenty times.
n = val(input)
score = function(i, level)
	s = i % 7
	if level == 1 then s += floor(i / 5) % 2
	if level == 2 then s -= abs(3 - i % 8)
	if level == 3 then s += [1, 2, 3][i % 3]
	if level >= 4 then s += (i % 4) / 2 * 2
	if level == 5 then s += i % 3
	if level == 6 then s += floor(i / 5) % 2
	if level == 7 then s -= abs(3 - i % 8)
	if level >= 8 then s += [1, 2, 3][i % 3]
	if level == 9 then s += (i % 4) / 2 * 2
	if level == 10 then s += i % 3
	if level == 11 then s += floor(i / 5) % 2
	if level >= 12 then s -= abs(3 - i % 8)
	if level == 13 then s += [1, 2, 3][i % 3]
	if level == 14 then s += (i % 4) / 2 * 2
	if level == 15 then s += i % 3
	if level >= 16 then s += floor(i / 5) % 2
	if level == 17 then s -= abs(3 - i % 8)
	if level == 18 then s += [1, 2, 3][i % 3]
	if level == 19 then s += (i % 4) / 2 * 2
	if level >= 20 then s += i % 3
	return s
end function

total = 0
for i in range(0, n - 1)
	total += score(i, floor(i * 21 / n))
end for
print total
