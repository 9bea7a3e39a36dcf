// `while`, `break` and `continue`.
n = 0
odd = []
while true
	n += 1
	if n > 7 then break
	if n % 2 == 0 then continue
	odd.push n
end while
print odd  // expect: [1, 3, 5, 7]

while odd
	last = odd.pop
end while
print last  // expect: 1

// `break` leaves only the innermost loop.
pairs = []
row = 0
while row < 3
	row += 1
	column = 0
	while column != 9
		column += 1
		if column > row then break
		pairs.push row * 10 + column
	end while
end while
print pairs  // expect: [11, 21, 22, 31, 32, 33]
