// Stresses recursion through several classes, and single characters: a backtracking matcher that filters chat.
seed = 6060
randInt = function(n)
	globals.seed = (seed * 16807) % 2147483647
	return seed % n
end function

// A pattern is a chain of nodes. Each one's match gives where the whole match ends, or -1.
Accept = {}
Accept.match = function(text, at)
	return at
end function

AtEnd = {}
AtEnd.match = function(text, at)
	if at < text.len then return -1
	return self.next.match(text, at)
end function

Single = {}
Single.match = function(text, at)
	if at >= text.len or not self.accepts(text[at]) then return -1
	return self.next.match(text, at + 1)
end function

Literal = new Single
Literal.accepts = function(c)
	return c == self.symbol
end function

Anything = new Single
Anything.accepts = function(c)
	return true
end function

Ranges = new Single
Ranges.accepts = function(c)
	for pair in self.pairs
		if pair[0] <= c <= pair[1] then return true
	end for
	return false
end function

Repeat = {"least": 0, "most": 1000}
Repeat.match = function(text, at)
	count = 0
	while count < self.most and at + count < text.len and self.item.accepts(text[at + count])
		count += 1
	end while
	while count >= self.least
		finish = self.next.match(text, at + count)
		if finish >= 0 then return finish
		count -= 1
	end while
	return -1
end function

compile = function(pattern)
	if pattern == "" then return Accept
	rest = pattern[1:]
	if pattern[0] == "$" then
		node = new AtEnd
	else if pattern[0] == "." then
		node = new Anything
	else if pattern[0] == "[" then
		node = new Ranges
		node.pairs = []
		while rest[0] != "]"
			node.pairs.push [rest[0], rest[2]]
			rest = rest[3:]
		end while
		rest = rest[1:]
	else
		node = new Literal
		node.symbol = pattern[0]
	end if
	if rest and "*+?".indexOf(rest[0]) != null then
		item = node
		node = new Repeat
		node.item = item
		if rest[0] == "+" then node.least = 1
		if rest[0] == "?" then node.most = 1
		rest = rest[1:]
	end if
	node.next = compile(rest)
	return node
end function

findAll = function(node, text)
	found = []
	at = 0
	while at < text.len
		finish = node.match(text, at)
		if finish > at then
			found.push text[at:finish]
			at = finish
		else
			at += 1
		end if
	end while
	return found
end function

WORDS = "selling buying gold sword colour color cheap now noooob guild raid tonight bob@mail Anna x2 lol!".split
makeMessage = function
	words = []
	for i in range(1, 4 + randInt(6))
		if randInt(6) then words.push WORDS[randInt(WORDS.len)] else words.push randInt(5000)
	end for
	return words.join
end function

filters = []
for pattern in ["[0-9]+ gold", "colou?r", "no+b", "[a-z0-9]+@[a-z]+", "sell.*cheap", "[A-Z][a-z]*", "[a-z]+!$"]
	filters.push {"pattern": pattern, "node": compile(pattern), "hits": 0, "characters": 0}
end for
for i in range(1, val(input))
	message = makeMessage
	for filter in filters
		for hit in findAll(filter.node, message)
			filter.hits += 1
			filter.characters += hit.len
		end for
	end for
end for
for filter in filters
	print filter.pattern + " " + filter.hits + " " + filter.characters
end for
