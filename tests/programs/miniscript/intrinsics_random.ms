// `rnd` and `shuffle`. Their numbers are this implementation's own, so only their properties are fixed.
draw = function(seed)
	return [rnd(seed), rnd, rnd]
end function
print [draw(7) == draw(7), draw(7) == draw(8), draw(7)[1] == draw(7)[2]]  // expect: [1, 0, 0]

rnd 1
tenths = {}
for i in range(1, 200)
	tenths.push floor(rnd * 10)
end for
print tenths.indexes.sort  // expect: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]

cards = range(1, 20)
print [cards.shuffle, cards == range(1, 20), cards.sort == range(1, 20)]  // expect: [null, 0, 1]
seats = {"a": 1, "b": 2, "c": 3}
shuffle seats
print [seats.indexes.sort, seats.values.sort]  // expect: [["a", "b", "c"], [1, 2, 3]]
print [shuffle, shuffle("abc"), [].shuffle]  // expect: [null, null, null]
