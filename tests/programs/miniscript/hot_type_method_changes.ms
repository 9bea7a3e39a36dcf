// The methods of built-in types are replaced, and hidden by a field, under a hot loop.
// compiled: yes
fixed = function
	return 1000
end function
record = {"a": 1}
table = {1: 1, 2: 2}
run = function
	total = 0
	items = [1, 2, 3]
	original = list["len"]
	for i in range(1, 1200)
		total += items.len + "ab".len + record.len + table.len
		if i == 300 then list.len = @fixed
		if i == 450 then string.len = 50
		if i == 600 then list.len = @original
		if i == 750 then record.len = 7
		if i == 900 then table["len"] = 9
		if i == 1050 then items = "a string"
	end for
	return total
end function
print run  // expect: 356550
