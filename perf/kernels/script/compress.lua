-- Stresses strings as keys and walks of small trees: LZW and Huffman coding of a game's log, there and back.
local seed = 31337
local function randInt(n)
  seed = (seed * 16807) % 2147483647
  return seed % n
end

local ACTORS = {"knight", "archer", "goblin", "wizard", "troll", "merchant", "dragon"}
local VERBS = {"hits", "misses", "heals", "follows", "robs", "greets", "curses"}

local function makeLog(lineCount)
  local lines = {}
  for i = 1, lineCount do
    local line = ACTORS[randInt(#ACTORS) + 1] .. " " .. VERBS[randInt(#VERBS) + 1]
    lines[i] = line .. " the " .. ACTORS[randInt(#ACTORS) + 1] .. " for " .. randInt(100)
  end
  return table.concat(lines, ";")
end

local function lzwEncode(text)
  local codes, count = {}, 95
  for i = 32, 126 do codes[string.char(i)] = i - 32 end
  local output, phrase = {}, ""
  for i = 1, #text do
    local c = text:sub(i, i)
    local longer = phrase .. c
    if codes[longer] then
      phrase = longer
    else
      output[#output + 1] = codes[phrase]
      codes[longer], count = count, count + 1
      phrase = c
    end
  end
  output[#output + 1] = codes[phrase]
  return output
end

local function lzwDecode(numbers)
  local phrases = {}
  for i = 32, 126 do phrases[#phrases + 1] = string.char(i) end
  local previous = phrases[numbers[1] + 1]
  local parts = {previous}
  for i = 2, #numbers do
    local phrase = phrases[numbers[i] + 1] or previous .. previous:sub(1, 1)
    parts[i] = phrase
    phrases[#phrases + 1] = previous .. phrase:sub(1, 1)
    previous = phrase
  end
  return table.concat(parts)
end

local function byOrder(a, b) return a.order < b.order end
local function huffmanTree(text)
  local counts, nodes = {}, {}
  for i = 1, #text do
    local c = text:sub(i, i)
    counts[c] = (counts[c] or 0) + 1
  end
  for symbol, weight in pairs(counts) do
    nodes[#nodes + 1] = {symbol = symbol, weight = weight, order = weight * 1000 + symbol:byte()}
  end
  while #nodes > 1 do
    table.sort(nodes, byOrder)
    local left = table.remove(nodes, 1)
    local right = table.remove(nodes, 1)
    local weight = left.weight + right.weight
    nodes[#nodes + 1] = {weight = weight, order = weight * 1000 + 500 + #nodes, left = left, right = right}
  end
  return nodes[1]
end

local function assignCodes(node, prefix, codes)
  if node.symbol then
    codes[node.symbol] = prefix
  else
    assignCodes(node.left, prefix .. "0", codes)
    assignCodes(node.right, prefix .. "1", codes)
  end
end

local function huffmanEncode(text, tree)
  local codes, parts = {}, {}
  assignCodes(tree, "", codes)
  for i = 1, #text do parts[i] = codes[text:sub(i, i)] end
  return table.concat(parts)
end

local function huffmanDecode(bits, tree)
  local symbols, node = {}, tree
  for i = 1, #bits do
    if bits:sub(i, i) == "0" then node = node.left else node = node.right end
    if node.symbol then
      symbols[#symbols + 1] = node.symbol
      node = tree
    end
  end
  return table.concat(symbols)
end

local characters, lzwCodes, huffmanBits, intact = 0, 0, 0, 0
for _ = 1, io.read("*n") do
  local text = makeLog(400)
  local numbers, tree = lzwEncode(text), huffmanTree(text)
  local bits = huffmanEncode(text, tree)
  if lzwDecode(numbers) == text and huffmanDecode(bits, tree) == text then intact = intact + 1 end
  characters, lzwCodes, huffmanBits = characters + #text, lzwCodes + #numbers, huffmanBits + #bits
end
print(string.format("characters %d intact %d", characters, intact))
print(string.format("lzw codes %d huffman bits %d", lzwCodes, huffmanBits))
