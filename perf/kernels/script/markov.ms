// Stresses large maps with keys built at run time: Markov chains that invent names and tavern rumours.
seed = 1066
randInt = function(n)
	globals.seed = (seed * 16807) % 2147483647
	return seed % n
end function

pick = function(items)
	return items[randInt(items.len)]
end function

// Maps the last few tokens to those that have followed them, each with its count.
Chain = {"order": 2, "separator": " "}
Chain.make = function(order, separator)
	chain = new Chain
	chain.order = order
	chain.separator = separator
	chain.states = {}
	return chain
end function
Chain.learn = function(tokens)
	recent = ["^"] * self.order
	for token in tokens + ["$"]
		key = recent.join(self.separator)
		if not self.states.hasIndex(key) then self.states[key] = {"total": 0, "tokens": [], "counts": {}}
		state = self.states[key]
		if state.counts.hasIndex(token) then
			state.counts[token] += 1
		else
			state.counts[token] = 1
			state.tokens.push token
		end if
		state.total += 1
		recent = recent[1:] + [token]
	end for
end function
Chain.follow = function(recent)
	state = self.states[recent.join(self.separator)]
	roll = randInt(state.total)
	for token in state.tokens
		roll -= state.counts[token]
		if roll < 0 then return token
	end for
end function
Chain.invent = function(limit)
	recent = ["^"] * self.order
	tokens = []
	while tokens.len < limit
		token = self.follow(recent)
		if token == "$" then break
		tokens.push token
		recent.pull
		recent.push token
	end while
	return tokens.join(self.separator)
end function

capitalized = function(text)
	return text[0].upper + text[1:]
end function

NAMES = "aldric brenna cedric doran elara fendrel gareth helena isolde jorund kestrel lorena merrin norwen orrin perrin rowena selene torvald ulric wendel".split
DEEDS = "stole buried found lost cursed sold guards seeks".split
THINGS = "crown map sword amulet ledger key barrel letter".split
PLACES = "mill harbour crypt forest tower market bridge".split
LINKS = ["and", "but", "because", "while"]

makeRumour = function(people)
	words = [pick(people), pick(DEEDS), "the", pick(THINGS)]
	if randInt(2) then words += ["of", pick(people)]
	if randInt(3) then words += ["near", "the", pick(PLACES)]
	if randInt(3) == 0 then words += [pick(LINKS)] + makeRumour(people)
	return words
end function

rounds = val(input)
namer = Chain.make(2, "")
for name in NAMES
	namer.learn name.values
end for
people = []
known = {}
for i in range(1, rounds)
	name = capitalized(namer.invent(10))
	if not known.hasIndex(name) then people.push name
	known[name] = true
end for

gossip = Chain.make(2, " ")
for i in range(1, rounds)
	gossip.learn makeRumour(people)
end for
characters = 0
told = {}
for i in range(1, rounds)
	rumour = gossip.invent(30) + "."
	characters += rumour.len
	told[rumour] = true
end for
print rumour
print "people " + people.len + " states " + gossip.states.len
print "rumours " + told.len + " characters " + characters
