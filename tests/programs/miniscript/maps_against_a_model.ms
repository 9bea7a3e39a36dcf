// Maps of every form are changed at random, beside a list of their keys and one of their values.
keyFor = function(n)
	kinds = [n, -n * 65536, n / 4, "k" + n, "x" * 240 + n, [n], [[0] * 70 + [n], 1], {"at": {"n": n}}]
	return kinds[n % kinds.len]
end function

agrees = function(m, rounds, variety)
	keys = m.indexes
	items = m.values
	for round in range(1, rounds)
		key = keyFor(floor(rnd * variety))
		at = keys.indexOf(key)
		if m.hasIndex(key) != (at != null) then return false
		// The map fills for a while, and then empties.
		if round % 150 < 90 then
			m[key] = round
			if at == null then keys.push key
			if at == null then items.push round else items[at] = round
			if m[key] != round then return false
		else if keys then
			if at == null then at = 0
			if at == 0 then m.pull else m.remove key
			keys.remove at
			items.remove at
		end if
	end for
	return m.indexes == keys and m.values == items
end function

rnd 14
print agrees({}, 300, 60)  // expect: 1
print agrees({"a": 1, "b": 2}, 20, 8)  // expect: 1

// A record this large has an index as soon as it becomes a dictionary.
large = {"a": 1, "b": 2, "c": 3, "d": 4, "e": 5, "f": 6, "g": 7, "h": 8, "i": 9}
large[[1, 2]] = "x"
print large[[1, 2]]  // expect: x
print agrees(large, 100, 40)  // expect: 1
