// A map that compiled code builds has another capacity than the interpreter's. It still gets its index with its ninth key,
// which shows in whether a list that has changed since it became a key is found.
// compiled: yes
probe = function(extra)
	m = {}
	m.a = 1; m.b = 2; m.c = 3; m.d = 4; m.e = 5; m.f = 6
	for i in range(1, extra, 1)
		m[i] = i
	end for
	key = []
	m[key] = 1
	key.push 1
	return m.hasIndex(key)
end function
for extra in [0, 1, 2]
	found = 0
	for i in range(1, 100)
		found += probe(extra)
	end for
	print found
end for
// expect: 100
// expect: 100
// expect: 0
