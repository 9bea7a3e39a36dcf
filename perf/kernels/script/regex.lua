-- Stresses recursion through several classes, and single characters: a backtracking matcher that filters chat.
local seed = 6060
local function randInt(n)
  seed = (seed * 16807) % 2147483647
  return seed % n
end

local function class(parent, fields)
  fields.__index = fields
  return setmetatable(fields, parent)
end

local Accept = {}
function Accept:match(_, at) return at end

local AtEnd = class(nil, {})
function AtEnd:match(text, at)
  if at <= #text then return -1 end
  return self.next:match(text, at)
end

local Single = class(nil, {})
function Single:match(text, at)
  if at > #text or not self:accepts(text:byte(at)) then return -1 end
  return self.next:match(text, at + 1)
end

local Literal = class(Single, {})
function Literal:accepts(c) return c == self.symbol end

local Anything = class(Single, {})
function Anything:accepts() return true end

local Ranges = class(Single, {})
function Ranges:accepts(c)
  for _, pair in ipairs(self.pairs) do
    if pair[1] <= c and c <= pair[2] then return true end
  end
  return false
end

local Repeat = class(nil, {least = 0, most = 1000})
function Repeat:match(text, at)
  local count = 0
  while count < self.most and at + count <= #text and self.item:accepts(text:byte(at + count)) do
    count = count + 1
  end
  while count >= self.least do
    local finish = self.next:match(text, at + count)
    if finish >= 0 then return finish end
    count = count - 1
  end
  return -1
end

local function compile(pattern)
  if pattern == "" then return Accept end
  local first, rest, node = pattern:sub(1, 1), pattern:sub(2), nil
  if first == "$" then
    node = setmetatable({}, AtEnd)
  elseif first == "." then
    node = setmetatable({}, Anything)
  elseif first == "[" then
    node = setmetatable({pairs = {}}, Ranges)
    while rest:sub(1, 1) ~= "]" do
      table.insert(node.pairs, {rest:byte(1), (rest:byte(3))})
      rest = rest:sub(4)
    end
    rest = rest:sub(2)
  else
    node = setmetatable({symbol = first:byte()}, Literal)
  end
  local mark = rest:sub(1, 1)
  if mark == "*" or mark == "+" or mark == "?" then
    node = setmetatable({item = node}, Repeat)
    if mark == "+" then node.least = 1 end
    if mark == "?" then node.most = 1 end
    rest = rest:sub(2)
  end
  node.next = compile(rest)
  return node
end

local function findAll(node, text)
  local found, at = {}, 1
  while at <= #text do
    local finish = node:match(text, at)
    if finish > at then
      found[#found + 1] = text:sub(at, finish - 1)
      at = finish
    else
      at = at + 1
    end
  end
  return found
end

local WORDS = {}
for word in ("selling buying gold sword colour color cheap now noooob guild raid tonight bob@mail Anna x2 lol!"):gmatch("%S+") do
  WORDS[#WORDS + 1] = word
end
local function makeMessage()
  local words = {}
  for i = 1, 4 + randInt(6) do
    words[i] = randInt(6) ~= 0 and WORDS[randInt(#WORDS) + 1] or randInt(5000)
  end
  return table.concat(words, " ")
end

local filters = {}
for i, pattern in ipairs({"[0-9]+ gold", "colou?r", "no+b", "[a-z0-9]+@[a-z]+", "sell.*cheap", "[A-Z][a-z]*", "[a-z]+!$"}) do
  filters[i] = {pattern = pattern, node = compile(pattern), hits = 0, characters = 0}
end
for _ = 1, io.read("*n") do
  local message = makeMessage()
  for _, filter in ipairs(filters) do
    for _, hit in ipairs(findAll(filter.node, message)) do
      filter.hits, filter.characters = filter.hits + 1, filter.characters + #hit
    end
  end
end
for _, filter in ipairs(filters) do print(string.format("%s %d %d", filter.pattern, filter.hits, filter.characters)) end
