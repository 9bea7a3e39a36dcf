// A young long string in a large old list comes to share the bytes of an equal key, which then dies.
make = function(letter, count)
	return letter * count
end function
churn = function
	for i in range(1, 14)
		junk = make("j", 20000)
	end for
end function
store = function
	others = []
	for i in range(0, 9); others.push make("x", 3000); end for
	big[0] = make("x", 3000)
	for i in range(0, 9); others.push make("x", 3000); end for
	counts = {}
	counts[big[0]] = 0
	for other in others
		counts[other] += 1
	end for
	return counts[big[0]]
end function
big = [0] * 1000
churn
print store
churn
later = []
for i in range(1, 50)
	later.push make("y", 3000)
end for
print big[0].len + " " + big[0][100:105]
// expect: 20
// expect: 3000 xxxxx
