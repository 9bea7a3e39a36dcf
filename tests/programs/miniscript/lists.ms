// List literals, operators, indexes and slices.
items = [10, 20, 30, 40]
print [items[0], items[-1], items[2.7], items[-1.7], items[-0.5]]  // expect: [10, 40, 30, 40, 10]
print [items[1:3], items[:1], items[-2:], items[3:1], items[-9:9]]  // expect: [[20, 30], [10], [30, 40], [], [10, 20, 30, 40]]
print [[1] + [2, 3], [1, 2] * 2, [1, 2] * 1.5, [1, 2] * -1, [1, 2, 3, 4] / 2, [1] / 0]  // expect: [[1, 2, 3], [1, 2, 1, 2], [1, 2, 1], [], [1, 2], null]

// Assignment shares a list, and a slice copies one level.
same = items
copy = items[:]
items[0] = 11
print [same[0], copy[0]]  // expect: [11, 10]
rows = [[0]] * 2
rows[0][0] = 1
print rows  // expect: [[1], [1]]

// A literal makes a new list each time it runs.
fresh = function
	return [0]
end function
fresh.push 1
print fresh  // expect: [0]

// A number has neither items nor slices.
n = 5
print [n[0], n[0:1]]  // expect: [null, null]

// A long literal is built in batches.
long = [
	n, 1, 2, 3, 4, 5, 6, 7, 8, 9, n, 1, 2, 3, 4, 5, 6, 7, 8, 9, n, 1, 2, 3, 4, 5, 6, 7, 8, 9,
	n, 1, 2, 3, 4, 5, 6, 7, 8, 9, n, 1, 2, 3, 4, 5, 6, 7, 8, 9, n, 1, 2, 3, 4, 5, 6, 7, 8, 9,
	n, 1, 2, 3, 4, 5, 6, 7, 8, 9, n, 1, 2, 3, 4, 5, 6, 7, 8, 9, n, 1, 2, 3, 4, 5, 6, 7, 8, 9]
print [long.len, long.sum, long[60:66]]  // expect: [90, 450, [5, 1, 2, 3, 4, 5]]
