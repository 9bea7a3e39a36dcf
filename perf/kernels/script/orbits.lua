-- Stresses arithmetic on short lists: planets and probes under gravity, with vectors as [x, y, z].
local seed = 4242
local function randInt(n)
  seed = (seed * 16807) % 2147483647
  return seed % n
end

local sqrt, floor = math.sqrt, math.floor
local function plus(a, b) return {a[1] + b[1], a[2] + b[2], a[3] + b[3]} end
local function minus(a, b) return {a[1] - b[1], a[2] - b[2], a[3] - b[3]} end
local function times(a, k) return {a[1] * k, a[2] * k, a[3] * k} end
local function dot(a, b) return a[1] * b[1] + a[2] * b[2] + a[3] * b[3] end

local SOFTENING, TIME_STEP = 0.01, 0.002

local Body = {}
Body.__index = Body
function Body.make(mass, position, velocity)
  return setmetatable({mass = mass, position = position, velocity = velocity, closest = 1000}, Body)
end
function Body:drift(dt) self.position = plus(self.position, times(self.velocity, dt)) end
function Body:kineticEnergy() return self.mass * dot(self.velocity, self.velocity) / 2 end

local sun = Body.make(100, {0, 0, 0}, {0, 0, 0})
local planets, probes = {sun}, {}

local function inOrbit(mass, radius)
  local speed = sqrt(sun.mass / radius)
  local tilt = (randInt(21) - 10) / 100
  local side = randInt(2) * 2 - 1
  if randInt(2) == 1 then return Body.make(mass, {radius * side, 0, tilt}, {0, speed * side, 0}) end
  return Body.make(mass, {0, radius * side, tilt}, {-speed * side, 0, 0})
end

local function attract(a, b, dt)
  local offset = minus(b.position, a.position)
  local squared = dot(offset, offset) + SOFTENING
  local distance = sqrt(squared)
  local pull = dt / (squared * distance)
  a.velocity = plus(a.velocity, times(offset, b.mass * pull))
  b.velocity = minus(b.velocity, times(offset, a.mass * pull))
  return distance
end

local function advance(dt)
  for i = 1, #planets - 1 do
    for j = i + 1, #planets do attract(planets[i], planets[j], dt) end
  end
  for _, probe in ipairs(probes) do
    for _, planet in ipairs(planets) do
      local distance = attract(probe, planet, dt)
      if distance < probe.closest then probe.closest = distance end
    end
  end
  for _, body in ipairs(planets) do body:drift(dt) end
  for _, body in ipairs(probes) do body:drift(dt) end
end

local function energy()
  local total = 0
  for i, planet in ipairs(planets) do
    total = total + planet:kineticEnergy()
    for j = i + 1, #planets do
      local offset = minus(planet.position, planets[j].position)
      total = total - planet.mass * planets[j].mass / sqrt(dot(offset, offset) + SOFTENING)
    end
  end
  return total
end

for i = 1, 6 do planets[#planets + 1] = inOrbit((1 + randInt(9)) / 100, i * 2) end
for i = 1, 4 do probes[i] = inOrbit(0, i * 2 + 1) end

print(string.format("energy before %d", floor(energy() * 1000)))
for _ = 1, io.read("*n") do advance(TIME_STEP) end
print(string.format("energy after %d", floor(energy() * 1000)))
for _, probe in ipairs(probes) do print(string.format("closest approach %d", floor(probe.closest * 1000))) end
