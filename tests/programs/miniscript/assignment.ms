// Plain and updating assignment, to variables, fields and items.
n = 10
n += 5
n -= 3
n *= 2
n /= 8
n ^= 3
n %= 10
print n  // expect: 7

items = [1, "a", [2]]
items[0] += 1
items[-2] *= 3
items[2][0] -= 5
print items  // expect: [2, "aaa", [-3]]

// An update reads what is inherited, and writes to the object itself.
Counter = {"count": 100}
mine = new Counter
mine.count += 1
mine["count"] *= 2
print [mine.count, Counter.count]  // expect: [202, 100]

// An update reads its target after the right side, and a sum reads it before.
bump = function
	globals.n = 50
	return 1
end function
n = 1
n += bump
print n  // expect: 51
n = 1
n = n + bump
print n  // expect: 2
