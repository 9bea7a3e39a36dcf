-- Stresses closures and calls through lists and maps: guards as state machines, and quests, on an event bus.
local seed = 2024
local function randInt(n)
  seed = (seed * 16807) % 2147483647
  return seed % n
end

local abs = math.abs
local function sign(n) return n > 0 and 1 or n < 0 and -1 or 0 end

local bus = {listeners = {}, queue = {}, delivered = 0}
function bus:on(topic, handler)
  self.listeners[topic] = self.listeners[topic] or {}
  local listener = {handler = handler, isActive = true}
  table.insert(self.listeners[topic], listener)
  return listener
end
function bus:post(topic, event)
  event.topic = topic
  self.queue[#self.queue + 1] = event
end
function bus:flush()
  while #self.queue > 0 do
    local event = table.remove(self.queue, 1)
    local listeners = self.listeners[event.topic]
    for i = listeners and #listeners or 0, 1, -1 do
      if listeners[i].isActive then
        self.delivered = self.delivered + 1
        listeners[i].handler(event)
      else
        table.remove(listeners, i)
      end
    end
  end
end

local STATES = {patrol = {}, search = {}, chase = {}, rest = {}}
function STATES.patrol.tick(guard) guard.position = (guard.position + 1) % 100 end
function STATES.patrol.noise(guard, event)
  if abs(event.position - guard.position) > event.volume then return nil end
  guard.target = event.position
  return "search"
end
function STATES.search.tick(guard)
  guard.position = guard.position + sign(guard.target - guard.position)
  if guard.position ~= guard.target then return nil end
  if randInt(3) ~= 0 then return "patrol" end
  bus:post("alarm", {position = guard.position})
  return "chase"
end
function STATES.search.alarm(guard, event)
  if abs(event.position - guard.position) < 10 then return "chase" end
end
function STATES.chase.tick(guard)
  guard.stamina = guard.stamina - (1 + randInt(3))
  if guard.stamina <= 0 then return "rest" end
  if randInt(8) ~= 0 then return nil end
  bus:post("arrest", {guard = guard.name, bounty = 5 + randInt(20)})
  return "patrol"
end
function STATES.rest.tick(guard)
  guard.stamina = guard.stamina + 4
  if guard.stamina >= 30 then return "patrol" end
end

local function spawnGuard(name)
  local guard = {name = name, state = "patrol", position = randInt(100), target = 0, stamina = 30}
  local function react(event)
    local action = STATES[guard.state][event.topic]
    local state = action and action(guard, event)
    if not state then return end
    guard.state = state
    bus:post("changed", {state = state})
  end
  for _, topic in ipairs({"tick", "noise", "alarm"}) do bus:on(topic, react) end
end

local entered = {patrol = 0, search = 0, chase = 0, rest = 0}
local gold, questsDone = 0, 0

local function startQuest(topic, goal)
  local progress, listener = 0, nil
  listener = bus:on(topic, function()
    progress = progress + 1
    if progress < goal then return end
    listener.isActive = false
    questsDone = questsDone + 1
    bus:post("completed", {next = ({"arrest", "alarm", "noise"})[randInt(3) + 1]})
  end)
end

bus:on("changed", function(event) entered[event.state] = entered[event.state] + 1 end)
bus:on("arrest", function(event) gold = gold + event.bounty end)
bus:on("completed", function(event) startQuest(event.next, 2 + randInt(6)) end)
for i = 1, 24 do
  spawnGuard("guard" .. i)
  if i % 4 == 0 then startQuest("noise", i) end
end

for frame = 1, io.read("*n") do
  bus:post("tick", {frame = frame})
  if randInt(2) == 1 then bus:post("noise", {position = randInt(100), volume = randInt(15)}) end
  bus:flush()
end
print(string.format("entered %d %d %d %d", entered.patrol, entered.search, entered.chase, entered.rest))
print(string.format("delivered %d gold %d quests %d", bus.delivered, gold, questsDone))
