// Stresses strings as keys and walks of small trees: LZW and Huffman coding of a game's log, there and back.
seed = 31337
randInt = function(n)
	globals.seed = (seed * 16807) % 2147483647
	return seed % n
end function

ACTORS = "knight archer goblin wizard troll merchant dragon".split
VERBS = "hits misses heals follows robs greets curses".split

makeLog = function(lineCount)
	lines = []
	for i in range(1, lineCount)
		line = ACTORS[randInt(ACTORS.len)] + " " + VERBS[randInt(VERBS.len)]
		lines.push line + " the " + ACTORS[randInt(ACTORS.len)] + " for " + randInt(100)
	end for
	return lines.join(";")
end function

lzwEncode = function(text)
	codes = {}
	for i in range(32, 126)
		codes[char(i)] = i - 32
	end for
	output = []
	phrase = ""
	for c in text
		longer = phrase + c
		if codes.hasIndex(longer) then
			phrase = longer
		else
			output.push codes[phrase]
			codes[longer] = codes.len
			phrase = c
		end if
	end for
	output.push codes[phrase]
	return output
end function

lzwDecode = function(numbers)
	phrases = []
	for i in range(32, 126)
		phrases.push char(i)
	end for
	previous = phrases[numbers[0]]
	parts = [previous]
	for n in numbers[1:]
		if n < phrases.len then phrase = phrases[n] else phrase = previous + previous[0]
		parts.push phrase
		phrases.push previous + phrase[0]
		previous = phrase
	end for
	return parts.join("")
end function

// The order of a node settles ties between equal weights.
huffmanTree = function(text)
	counts = {}
	for c in text
		if counts.hasIndex(c) then counts[c] += 1 else counts[c] = 1
	end for
	nodes = []
	for entry in counts
		nodes.push {"symbol": entry.key, "weight": entry.value, "order": entry.value * 1000 + entry.key.code}
	end for
	while nodes.len > 1
		nodes.sort "order"
		left = nodes.pull
		right = nodes.pull
		weight = left.weight + right.weight
		nodes.push {"symbol": null, "weight": weight, "order": weight * 1000 + 500 + nodes.len, "left": left, "right": right}
	end while
	return nodes[0]
end function

assignCodes = function(node, prefix, codes)
	if node.symbol != null then
		codes[node.symbol] = prefix
	else
		assignCodes node.left, prefix + "0", codes
		assignCodes node.right, prefix + "1", codes
	end if
end function

huffmanEncode = function(text, tree)
	codes = {}
	assignCodes tree, "", codes
	parts = []
	for c in text
		parts.push codes[c]
	end for
	return parts.join("")
end function

huffmanDecode = function(bits, tree)
	symbols = []
	node = tree
	for bit in bits
		if bit == "0" then node = node.left else node = node.right
		if node.symbol != null then
			symbols.push node.symbol
			node = tree
		end if
	end for
	return symbols.join("")
end function

characters = 0
lzwCodes = 0
huffmanBits = 0
intact = 0
for i in range(1, val(input))
	text = makeLog(400)
	numbers = lzwEncode(text)
	tree = huffmanTree(text)
	bits = huffmanEncode(text, tree)
	if lzwDecode(numbers) == text and huffmanDecode(bits, tree) == text then intact += 1
	characters += text.len
	lzwCodes += numbers.len
	huffmanBits += bits.len
end for
print "characters " + characters + " intact " + intact
print "lzw codes " + lzwCodes + " huffman bits " + huffmanBits
