-- Stresses a tile map of nested lists: caves from a cellular automaton, rooms, flood fill and tunnels.
local seed = 777
local function randInt(n)
  seed = (seed * 16807) % 2147483647
  return seed % n
end

local WALL, FLOOR = "#", "."
local STEPS = {{1, 0}, {-1, 0}, {0, 1}, {0, -1}}

local function sign(n) return n > 0 and 1 or n < 0 and -1 or 0 end
local function makeGrid(width, height, value)
  local rows = {}
  for y = 1, height do
    local row = {}
    for x = 1, width do row[x] = value end
    rows[y] = row
  end
  return rows
end

local Level = {width = 64, height = 40}
Level.__index = Level
function Level:scatter(percent)
  self.tiles = makeGrid(self.width, self.height, WALL)
  for y = 2, self.height - 1 do
    for x = 2, self.width - 1 do
      if randInt(100) >= percent then self.tiles[y][x] = FLOOR end
    end
  end
end
function Level:wallsAround(x, y)
  local count = 0
  for dy = -1, 1 do
    for dx = -1, 1 do
      if self.tiles[y + dy][x + dx] == WALL then count = count + 1 end
    end
  end
  return count
end
function Level:smooth()
  local tiles = makeGrid(self.width, self.height, WALL)
  for y = 2, self.height - 1 do
    for x = 2, self.width - 1 do
      if self:wallsAround(x, y) < 5 then tiles[y][x] = FLOOR end
    end
  end
  self.tiles = tiles
end
function Level:digRoom()
  local width = 4 + randInt(6)
  local height = 3 + randInt(4)
  local left = 2 + randInt(self.width - width - 1)
  local top = 2 + randInt(self.height - height - 1)
  for y = top, top + height - 1 do
    for x = left, left + width - 1 do self.tiles[y][x] = FLOOR end
  end
end
function Level:digTunnel(start, goal)
  local x, y = start.x, start.y
  while x ~= goal.x or y ~= goal.y do
    if x ~= goal.x and (y == goal.y or randInt(2) == 1) then x = x + sign(goal.x - x) else y = y + sign(goal.y - y) end
    self.tiles[y][x] = FLOOR
  end
end

function Level:flood(startX, startY, seen)
  seen[startY][startX] = true
  local reached, head = {{x = startX, y = startY, distance = 0}}, 1
  while head <= #reached do
    local tile = reached[head]
    head = head + 1
    for _, step in ipairs(STEPS) do
      local x, y = tile.x + step[1], tile.y + step[2]
      if not seen[y][x] and self.tiles[y][x] ~= WALL then
        seen[y][x] = true
        reached[#reached + 1] = {x = x, y = y, distance = tile.distance + 1}
      end
    end
  end
  return reached
end
function Level:caves()
  local seen, caves = makeGrid(self.width, self.height, false), {}
  for y = 1, self.height do
    for x = 1, self.width do
      if self.tiles[y][x] == FLOOR and not seen[y][x] then caves[#caves + 1] = self:flood(x, y, seen) end
    end
  end
  return caves
end

local tunnels, area, longestWalk, level = 0, 0, 0, nil
for _ = 1, io.read("*n") do
  level = setmetatable({}, Level)
  level:scatter(50)
  for _ = 1, 3 do level:smooth() end
  for _ = 1, 5 do level:digRoom() end
  local caves = level:caves()
  for i = 2, #caves do
    level:digTunnel(caves[i][1], caves[i - 1][#caves[i - 1]])
    tunnels = tunnels + 1
  end
  local reachable = level:caves()[1]
  area = area + #reachable
  longestWalk = math.max(longestWalk, reachable[#reachable].distance)
end
for y = 19, 22 do print(table.concat(level.tiles[y])) end
print(string.format("tunnels %d area %d longest walk %d", tunnels, area, longestWalk))
