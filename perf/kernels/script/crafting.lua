-- Stresses maps whose keys come and go: villagers who gather, craft from recipes and trade.
local seed = 1848
local function randInt(n)
  seed = (seed * 16807) % 2147483647
  return seed % n
end

local RAW = {log = 2, stone = 1, ore = 4, coal = 3, flax = 1, hide = 5}
local RECIPES = {
  plank = {log = 1},
  stick = {plank = 1},
  ingot = {ore = 2, coal = 1},
  string = {flax = 3},
  leather = {hide = 1, flax = 1},
  nail = {ingot = 1},
  axe = {stick = 2, stone = 3, string = 1},
  sword = {stick = 1, ingot = 2, leather = 1},
  bow = {stick = 3, string = 2},
  shield = {plank = 4, nail = 2, leather = 1},
  chest = {plank = 6, nail = 1},
}
local RAW_NAMES = {}
for name in pairs(RAW) do RAW_NAMES[#RAW_NAMES + 1] = name end
table.sort(RAW_NAMES)
local GOODS = {"axe", "sword", "bow", "shield", "chest"}

local function priceOf(item)
  if RAW[item] then return RAW[item] end
  local price = 1
  for part, amount in pairs(RECIPES[item]) do price = price + priceOf(part) * amount end
  return price
end

local Inventory = {}
Inventory.__index = Inventory
function Inventory.make() return setmetatable({items = {}}, Inventory) end
function Inventory:count(item) return self.items[item] or 0 end
function Inventory:add(item, amount) self.items[item] = self:count(item) + (amount or 1) end
function Inventory:take(item, amount)
  local left = self:count(item) - (amount or 1)
  self.items[item] = left > 0 and left or nil
end
function Inventory:copy()
  local result = Inventory.make()
  for item, amount in pairs(self.items) do result.items[item] = amount end
  return result
end
function Inventory:kinds()
  local kinds = 0
  for _ in pairs(self.items) do kinds = kinds + 1 end
  return kinds
end
function Inventory:worth()
  local total = 0
  for item, amount in pairs(self.items) do total = total + priceOf(item) * amount end
  return total
end
function Inventory:consume(item, amount, missing)
  local short = amount - self:count(item)
  self:take(item, amount)
  if short <= 0 then return end
  if RAW[item] then
    missing:add(item, short)
  else
    for part, each in pairs(RECIPES[item]) do self:consume(part, each * short, missing) end
  end
end

local sold, treasury = Inventory.make(), Inventory.make()

local Villager = {}
Villager.__index = Villager
function Villager:gather()
  for _ = 1, 3 do self.bag:add(RAW_NAMES[randInt(#RAW_NAMES) + 1], 1 + randInt(2)) end
  if randInt(5) == 0 then self.bag:add("plank", 2) end
end
function Villager:work()
  self.order = self.order or GOODS[randInt(#GOODS) + 1]
  local trial, missing = self.bag:copy(), Inventory.make()
  trial:consume(self.order, 1, missing)
  local cost = missing:worth() * 3
  if cost > self.gold or missing:kinds() > 1 then return end
  self.bag = trial
  self.gold = self.gold + priceOf(self.order) - cost
  sold:add(self.order)
  self.order = nil
end
function Villager:payTax()
  for item, amount in pairs(self.bag.items) do
    local surplus = amount - 8
    if surplus > 0 then
      self.bag:take(item, surplus)
      treasury:add(item, surplus)
    end
  end
  self.gold = math.floor(self.gold * 3 / 4)
end

local villagers = {}
for i = 1, 20 do villagers[i] = setmetatable({gold = 20, bag = Inventory.make()}, Villager) end
for day = 1, io.read("*n") do
  for _, villager in ipairs(villagers) do
    villager:gather()
    villager:work()
    if day % 7 == 0 then villager:payTax() end
  end
end
for _, item in ipairs(GOODS) do print(string.format("%s %d at %d", item, sold:count(item), priceOf(item))) end
print(string.format("treasury %d", treasury:worth()))
