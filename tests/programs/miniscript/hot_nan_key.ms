// NaN is never found in a map whose keys are 0, 1, 2 and so on, whether or not one was stored.
// compiled: yes
count = function(m, keys)
	found = 0
	for key in keys
		found += m.hasIndex(key)
	end for
	return found
end function
total = function(m, keys)
	result = 0
	for key in keys
		result += m[key]  // error here: key-error
	end for
	return result
end function
numbered = {}
for i in range(0, 49)
	numbered[i] = i + 1
end for
keys = range(0, 49)
for k in range(1, 10)
	results = [count(numbered, keys), total(numbered, keys)]
end for
print results  // expect: [50, 1275]
nan = 0 / 0
print count(numbered, keys + [nan, -nan, 0.5, 50])  // expect: 50
// The same bits are stored as a key, in the place of 0 or of 1.
for place in [0, 1]
	odd = {}
	for i in range(0, 49)
		if i == place then odd[nan] = 1 else odd[i] = 1
	end for
	print count(odd, keys + [nan])
end for
// expect: 49
// expect: 49
print total(numbered, keys + [nan])
