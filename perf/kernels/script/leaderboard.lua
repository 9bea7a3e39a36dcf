-- Stresses recursion over long-lived objects that keep changing: a leaderboard in an AVL tree with ranks.
local seed = 8128
local function randInt(n)
  seed = (seed * 16807) % 2147483647
  return seed % n
end

local function heightOf(node) return node and node.height or 0 end
local function sizeOf(node) return node and node.size or 0 end

local Node = {}
Node.__index = Node
function Node:refresh()
  self.height = math.max(heightOf(self.left), heightOf(self.right)) + 1
  self.size = sizeOf(self.left) + sizeOf(self.right) + 1
  return self
end
function Node:tilt() return heightOf(self.left) - heightOf(self.right) end
function Node:rotateLeft()
  local top = self.right
  self.right = top.left
  top.left = self:refresh()
  return top:refresh()
end
function Node:rotateRight()
  local top = self.left
  self.left = top.right
  top.right = self:refresh()
  return top:refresh()
end
function Node:balanced()
  local tilt = self:tilt()
  if tilt > 1 then
    if self.left:tilt() < 0 then self.left = self.left:rotateLeft() end
    return self:rotateRight()
  elseif tilt < -1 then
    if self.right:tilt() > 0 then self.right = self.right:rotateRight() end
    return self:rotateLeft()
  end
  return self:refresh()
end

local function isAhead(a, b)
  if a.score ~= b.score then return a.score > b.score end
  return a.id < b.id
end

local function playerAt(node, rank)
  local here = sizeOf(node.left) + 1
  if rank < here then return playerAt(node.left, rank) end
  if rank > here then return playerAt(node.right, rank - here) end
  return node.player
end

local function added(node, player)
  if not node then return setmetatable({player = player, height = 1, size = 1}, Node) end
  if isAhead(player, node.player) then node.left = added(node.left, player) else node.right = added(node.right, player) end
  return node:balanced()
end

local function removed(node, player)
  if player == node.player then
    if not node.left then return node.right end
    if not node.right then return node.left end
    node.player = playerAt(node.right, 1)
    node.right = removed(node.right, node.player)
  elseif isAhead(player, node.player) then
    node.left = removed(node.left, player)
  else
    node.right = removed(node.right, player)
  end
  return node:balanced()
end

local function rankOf(node, player)
  local rank = 0
  while node do
    if isAhead(player, node.player) then
      node = node.left
    else
      rank = rank + sizeOf(node.left) + 1
      node = node.right
    end
  end
  return rank
end

local root, players = nil, {}
for id = 1, 5000 do
  players[id] = {id = id, name = "player" .. id, score = 1000 + randInt(200)}
  root = added(root, players[id])
end

local upsets = 0
for _ = 1, io.read("*n") do
  local player = players[randInt(#players) + 1]
  local rival = playerAt(root, (rankOf(root, player) + randInt(20)) % #players + 1)
  local change = randInt(41) - 20
  if change > 0 and isAhead(rival, player) then upsets = upsets + 1 end
  root = removed(root, player)
  player.score = player.score + change
  root = added(root, player)
end
for rank = 1, 3 do
  local player = playerAt(root, rank)
  print(string.format("%d. %s %d", rank, player.name, player.score))
end
print(string.format("height %d upsets %d", root.height, upsets))
