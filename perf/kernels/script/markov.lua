-- Stresses large maps with keys built at run time: Markov chains that invent names and tavern rumours.
local seed = 1066
local function randInt(n)
  seed = (seed * 16807) % 2147483647
  return seed % n
end

local function pick(items) return items[randInt(#items) + 1] end
local function append(items, more)
  for _, item in ipairs(more) do items[#items + 1] = item end
end
local function matches(text, pattern)
  local result = {}
  for match in text:gmatch(pattern) do result[#result + 1] = match end
  return result
end
local function size(map)
  local count = 0
  for _ in pairs(map) do count = count + 1 end
  return count
end

local Chain = {}
Chain.__index = Chain
function Chain.make(order, separator)
  return setmetatable({order = order, separator = separator, states = {}}, Chain)
end
function Chain:start()
  local recent = {}
  for i = 1, self.order do recent[i] = "^" end
  return recent
end
function Chain:learn(tokens)
  local recent = self:start()
  for i = 1, #tokens + 1 do
    local token, key = tokens[i] or "$", table.concat(recent, self.separator)
    local state = self.states[key]
    if not state then
      state = {total = 0, tokens = {}, counts = {}}
      self.states[key] = state
    end
    if state.counts[token] then
      state.counts[token] = state.counts[token] + 1
    else
      state.counts[token] = 1
      state.tokens[#state.tokens + 1] = token
    end
    state.total = state.total + 1
    table.remove(recent, 1)
    recent[#recent + 1] = token
  end
end
function Chain:follow(recent)
  local state = self.states[table.concat(recent, self.separator)]
  local roll = randInt(state.total)
  for _, token in ipairs(state.tokens) do
    roll = roll - state.counts[token]
    if roll < 0 then return token end
  end
end
function Chain:invent(limit)
  local recent, tokens = self:start(), {}
  while #tokens < limit do
    local token = self:follow(recent)
    if token == "$" then break end
    tokens[#tokens + 1] = token
    table.remove(recent, 1)
    recent[#recent + 1] = token
  end
  return table.concat(tokens, self.separator)
end

local function capitalized(text) return text:sub(1, 1):upper() .. text:sub(2) end

local NAMES = matches("aldric brenna cedric doran elara fendrel gareth helena isolde jorund kestrel lorena merrin norwen orrin perrin rowena selene torvald ulric wendel", "%S+")
local DEEDS = matches("stole buried found lost cursed sold guards seeks", "%S+")
local THINGS = matches("crown map sword amulet ledger key barrel letter", "%S+")
local PLACES = matches("mill harbour crypt forest tower market bridge", "%S+")
local LINKS = {"and", "but", "because", "while"}

local function makeRumour(people)
  local words = {pick(people), pick(DEEDS), "the", pick(THINGS)}
  if randInt(2) ~= 0 then append(words, {"of", pick(people)}) end
  if randInt(3) ~= 0 then append(words, {"near", "the", pick(PLACES)}) end
  if randInt(3) == 0 then
    words[#words + 1] = pick(LINKS)
    append(words, makeRumour(people))
  end
  return words
end

local rounds = io.read("*n")
local namer = Chain.make(2, "")
for _, name in ipairs(NAMES) do namer:learn(matches(name, ".")) end
local people, known = {}, {}
for _ = 1, rounds do
  local name = capitalized(namer:invent(10))
  if not known[name] then people[#people + 1] = name end
  known[name] = true
end

local gossip = Chain.make(2, " ")
for _ = 1, rounds do gossip:learn(makeRumour(people)) end
local characters, told, rumour = 0, {}, nil
for _ = 1, rounds do
  rumour = gossip:invent(30) .. "."
  characters = characters + #rumour
  told[rumour] = true
end
print(rumour)
print(string.format("people %d states %d", #people, size(gossip.states)))
print(string.format("rumours %d characters %d", size(told), characters))
