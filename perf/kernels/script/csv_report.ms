// Stresses the intrinsics for text and sorting: parsing a shop's sales from CSV, grouping them, and laying out a report.
seed = 1999
randInt = function(n)
	globals.seed = (seed * 16807) % 2147483647
	return seed % n
end function

REGIONS = ["north", "south", "east", "west", "islands"]
PRODUCTS = ["rope", "lantern", """boots, leather""", "map", "rations", """potion, small""", "tent", "compass"]
QUOTE = """"

makeCsv = function(rowCount)
	lines = ["id,date,region,customer,product,quantity,cents"]
	for id in range(1, rowCount)
		date = "2024-" + padLeft(1 + randInt(12), 2, "0") + "-" + padLeft(1 + randInt(28), 2, "0")
		fields = [id, date, REGIONS[randInt(REGIONS.len)], "c" + randInt(150), PRODUCTS[randInt(PRODUCTS.len)]]
		lines.push (fields + [1 + randInt(9), 50 + randInt(2000)]).join(",")
	end for
	return lines.join(char(10))
end function

padLeft = function(value, width, filler=" ")
	text = str(value)
	return filler * (width - text.len) + text
end function
padRight = function(text, width)
	return text + " " * (width - text.len)
end function
money = function(cents)
	return floor(cents / 100) + "." + padLeft(cents % 100, 2, "0")
end function

splitLine = function(line)
	if line.indexOf(QUOTE) == null then return line.split(",")
	fields = []
	field = ""
	isQuoted = false
	for c in line
		if c == QUOTE then
			isQuoted = not isQuoted
		else if c == "," and not isQuoted then
			fields.push field
			field = ""
		else
			field += c
		end if
	end for
	fields.push field
	return fields
end function

parseCsv = function(text)
	lines = text.split(char(10))
	header = splitLine(lines.pull)
	rows = []
	for line in lines
		fields = splitLine(line)
		row = {}
		for i in header.indexes
			row[header[i]] = fields[i]
		end for
		rows.push row
	end for
	return rows
end function

// One summary for each value of a column, the largest takings first, and equal ones by their first sale.
summarize = function(rows, column)
	groups = {}
	for row in rows
		key = row[column]
		if not groups.hasIndex(key) then groups[key] = {"name": key, "first": row.id.val, "totals": []}
		groups[key].totals.push row.total
	end for
	summaries = groups.values
	for group in summaries
		group.totals.sort
		group.median = group.totals[floor(group.totals.len / 2)]
		group.takings = group.totals.sum
		group.rank = group.first - group.takings * rows.len
	end for
	return summaries.sort("rank")
end function

report = function(rows)
	lines = []
	for column in ["region", "product", "month", "customer"]
		lines.push column.upper
		for group in summarize(rows, column)
			line = padRight(group.name, 16) + padLeft(group.totals.len, 6)
			lines.push line + padLeft(money(group.median), 10) + padLeft(money(group.takings), 12)
		end for
	end for
	return lines
end function

checksum = 0
for i in range(1, val(input))
	rows = parseCsv(makeCsv(2000))
	for row in rows
		row.total = row.quantity.val * row.cents.val
		row.month = row.date[:7]
	end for
	lines = report(rows)
	for c in lines.join
		checksum = (checksum * 31 + c.code) % 1000000007
	end for
end for
print lines[:10].join(char(10))
print "checksum " + checksum
