// One call site that reaches 48 different functions in turn, a few of them only late.
handlers = []
handler = function(x, y)
	return x + 2
end function
handlers.push @handler
handler = function(x, y)
	return x * 2 % 1007
end function
handlers.push @handler
handler = function(x, y)
	return (x + y) % 1014
end function
handlers.push @handler
handler = function(x, y)
	return abs(x - 5)
end function
handlers.push @handler
handler = function(x, y)
	return floor(x / 2) + y % 6
end function
handlers.push @handler
handler = function(x, y)
	return x % 1035 + 7
end function
handlers.push @handler
handler = function(x, y)
	return x + 8
end function
handlers.push @handler
handler = function(x, y)
	return x * 2 % 1049
end function
handlers.push @handler
handler = function(x, y)
	return (x + y) % 1056
end function
handlers.push @handler
handler = function(x, y)
	return abs(x - 11)
end function
handlers.push @handler
handler = function(x, y)
	return floor(x / 2) + y % 12
end function
handlers.push @handler
handler = function(x, y)
	return x % 1077 + 13
end function
handlers.push @handler
handler = function(x, y)
	return x + 14
end function
handlers.push @handler
handler = function(x, y)
	return x * 2 % 1091
end function
handlers.push @handler
handler = function(x, y)
	return (x + y) % 1098
end function
handlers.push @handler
handler = function(x, y)
	return abs(x - 17)
end function
handlers.push @handler
handler = function(x, y)
	return floor(x / 2) + y % 18
end function
handlers.push @handler
handler = function(x, y)
	return x % 1119 + 19
end function
handlers.push @handler
handler = function(x, y)
	return x + 20
end function
handlers.push @handler
handler = function(x, y)
	return x * 2 % 1133
end function
handlers.push @handler
handler = function(x, y)
	return (x + y) % 1140
end function
handlers.push @handler
handler = function(x, y)
	return abs(x - 23)
end function
handlers.push @handler
handler = function(x, y)
	return floor(x / 2) + y % 24
end function
handlers.push @handler
handler = function(x, y)
	return x % 1161 + 25
end function
handlers.push @handler
handler = function(x, y)
	return x + 26
end function
handlers.push @handler
handler = function(x, y)
	return x * 2 % 1175
end function
handlers.push @handler
handler = function(x, y)
	return (x + y) % 1182
end function
handlers.push @handler
handler = function(x, y)
	return abs(x - 29)
end function
handlers.push @handler
handler = function(x, y)
	return floor(x / 2) + y % 30
end function
handlers.push @handler
handler = function(x, y)
	return x % 1203 + 31
end function
handlers.push @handler
handler = function(x, y)
	return x + 32
end function
handlers.push @handler
handler = function(x, y)
	return x * 2 % 1217
end function
handlers.push @handler
handler = function(x, y)
	return (x + y) % 1224
end function
handlers.push @handler
handler = function(x, y)
	return abs(x - 35)
end function
handlers.push @handler
handler = function(x, y)
	return floor(x / 2) + y % 36
end function
handlers.push @handler
handler = function(x, y)
	return x % 1245 + 37
end function
handlers.push @handler
handler = function(x, y)
	return x + 38
end function
handlers.push @handler
handler = function(x, y)
	return x * 2 % 1259
end function
handlers.push @handler
handler = function(x, y)
	return (x + y) % 1266
end function
handlers.push @handler
handler = function(x, y)
	return abs(x - 41)
end function
handlers.push @handler
handler = function(x, y)
	return floor(x / 2) + y % 42
end function
handlers.push @handler
handler = function(x, y)
	return x % 1287 + 43
end function
handlers.push @handler
handler = function(x, y)
	return x + 44
end function
handlers.push @handler
handler = function(x, y)
	return x * 2 % 1301
end function
handlers.push @handler
handler = function(x, y)
	return (x + y) % 1308
end function
handlers.push @handler
handler = function(x, y)
	return abs(x - 47)
end function
handlers.push @handler
handler = function(x, y)
	return floor(x / 2) + y % 48
end function
handlers.push @handler
handler = function(x, y)
	return x % 1329 + 49
end function
handlers.push @handler

run = function(n)
	x = 1
	total = 0
	for i in range(0, n - 1)
		known = 40 + floor(i * 9 / n)
		handler = handlers[i % known]
		x = handler(x, i)
		total += x
	end for
	return total
end function
print run(val(input))
