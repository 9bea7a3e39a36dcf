// Stresses maps whose keys come and go: villagers who gather, craft from recipes and trade.
seed = 1848
randInt = function(n)
	globals.seed = (seed * 16807) % 2147483647
	return seed % n
end function

RAW = {"log": 2, "stone": 1, "ore": 4, "coal": 3, "flax": 1, "hide": 5}
RECIPES = {
	"plank": {"log": 1},
	"stick": {"plank": 1},
	"ingot": {"ore": 2, "coal": 1},
	"string": {"flax": 3},
	"leather": {"hide": 1, "flax": 1},
	"nail": {"ingot": 1},
	"axe": {"stick": 2, "stone": 3, "string": 1},
	"sword": {"stick": 1, "ingot": 2, "leather": 1},
	"bow": {"stick": 3, "string": 2},
	"shield": {"plank": 4, "nail": 2, "leather": 1},
	"chest": {"plank": 6, "nail": 1} }
RAW_NAMES = RAW.indexes.sort
GOODS = ["axe", "sword", "bow", "shield", "chest"]

Inventory = {}
Inventory.make = function
	inventory = new Inventory
	inventory.items = {}
	return inventory
end function
Inventory.count = function(item)
	if self.items.hasIndex(item) then return self.items[item]
	return 0
end function
Inventory.add = function(item, amount=1)
	self.items[item] = self.count(item) + amount
end function
Inventory.take = function(item, amount=1)
	left = self.count(item) - amount
	if left > 0 then self.items[item] = left else self.items.remove item
end function
Inventory.copy = function
	result = Inventory.make
	result.items = self.items + {}
	return result
end function
Inventory.worth = function
	total = 0
	for entry in self.items
		total += priceOf(entry.key) * entry.value
	end for
	return total
end function

// Uses up an amount of an item, crafting what is missing. Raw materials that are missing go on the list.
Inventory.consume = function(item, amount, missing)
	short = amount - self.count(item)
	self.take item, amount
	if short <= 0 then return
	if RAW.hasIndex(item) then
		missing.add item, short
	else
		for part in RECIPES[item]
			self.consume part.key, part.value * short, missing
		end for
	end if
end function

priceOf = function(item)
	if RAW.hasIndex(item) then return RAW[item]
	price = 1
	for part in RECIPES[item]
		price += priceOf(part.key) * part.value
	end for
	return price
end function

Villager = {"gold": 20, "order": null}
Villager.gather = function
	for i in range(1, 3)
		self.bag.add RAW_NAMES[randInt(RAW_NAMES.len)], 1 + randInt(2)
	end for
	if randInt(5) == 0 then self.bag.add "plank", 2
end function
Villager.work = function
	if self.order == null then self.order = GOODS[randInt(GOODS.len)]
	trial = self.bag.copy
	missing = Inventory.make
	trial.consume self.order, 1, missing
	cost = missing.worth * 3
	if cost > self.gold or missing.items.len > 1 then return
	self.bag = trial
	self.gold += priceOf(self.order) - cost
	sold.add self.order
	self.order = null
end function
Villager.payTax = function
	for item in self.bag.items.indexes
		surplus = self.bag.count(item) - 8
		if surplus > 0 then
			self.bag.take item, surplus
			treasury.add item, surplus
		end if
	end for
	self.gold = floor(self.gold * 3 / 4)
end function

sold = Inventory.make
treasury = Inventory.make
villagers = []
for i in range(1, 20)
	villager = new Villager
	villager.bag = Inventory.make
	villagers.push villager
end for
for day in range(1, val(input))
	for villager in villagers
		villager.gather
		villager.work
		if day % 7 == 0 then villager.payTax
	end for
end for
for item in GOODS
	print item + " " + sold.count(item) + " at " + priceOf(item)
end for
print "treasury " + treasury.worth
