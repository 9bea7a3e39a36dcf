// `for` over each type, and over a sequence that changes.
elements = function(sequence)
	found = []
	for x in sequence
		found.push @x
	end for
	return found
end function
print [elements([1, null, "a"]), elements("añb"), elements(7), elements(null)]  // expect: [[1, null, "a"], ["a", "ñ", "b"], [], []]
for pair in {"only": 1}
	print [pair.key, pair.value, pair.len]
end for
// expect: ["only", 1, 2]

// The variable outlives the loop. Assigning it does not steer, and an empty loop leaves it alone.
rounds = 0
for i in range(1, 3)
	i *= 10
	rounds += 1
end for
for i in []
end for
print [i, rounds]  // expect: [30, 3]

// The length is read afresh in each round.
queue = [1]
for n in queue
	if n < 16 then queue.push n * 2
end for
print queue  // expect: [1, 2, 4, 8, 16]
for n in queue
	queue.pop
end for
print queue  // expect: [1, 2]

// The position is a variable.
picked = []
for letter in "abcdefg"
	picked.push letter + __letter_idx
	__letter_idx += 2
end for
print picked  // expect: ["a0", "d3", "g6"]

firstOdd = function(rows)
	for row in rows
		for n in row
			if n < 0 then break
			if n % 2 == 0 then continue
			return n
		end for
	end for
end function
print [firstOdd([[2, -1, 3], [4, 5]]), firstOdd([])]  // expect: [5, null]
