// Stresses closures and calls through lists and maps: guards as state machines, and quests, on an event bus.
seed = 2024
randInt = function(n)
	globals.seed = (seed * 16807) % 2147483647
	return seed % n
end function

bus = {"listeners": {}, "queue": [], "delivered": 0}
bus.on = function(topic, handler)
	if not self.listeners.hasIndex(topic) then self.listeners[topic] = []
	listener = {"handler": @handler, "isActive": true}
	self.listeners[topic].push listener
	return listener
end function
bus.post = function(topic, event)
	event.topic = topic
	self.queue.push event
end function
bus.flush = function
	while self.queue
		event = self.queue.pull
		if not self.listeners.hasIndex(event.topic) then continue
		listeners = self.listeners[event.topic]
		if not listeners then continue
		for i in range(listeners.len - 1, 0)
			if listeners[i].isActive then
				self.delivered += 1
				listeners[i].handler event
			else
				listeners.remove i
			end if
		end for
	end while
end function

// Each state maps a topic to a function, which returns the next state or null.
STATES = {"patrol": {}, "search": {}, "chase": {}, "rest": {}}
STATES.patrol.tick = function(guard, event)
	guard.position = (guard.position + 1) % 100
end function
STATES.patrol.noise = function(guard, event)
	if abs(event.position - guard.position) > event.volume then return null
	guard.target = event.position
	return "search"
end function
STATES.search.tick = function(guard, event)
	guard.position += sign(guard.target - guard.position)
	if guard.position != guard.target then return null
	if randInt(3) then return "patrol"
	bus.post "alarm", {"position": guard.position}
	return "chase"
end function
STATES.search.alarm = function(guard, event)
	if abs(event.position - guard.position) < 10 then return "chase"
end function
STATES.chase.tick = function(guard, event)
	guard.stamina -= 1 + randInt(3)
	if guard.stamina <= 0 then return "rest"
	if randInt(8) then return null
	bus.post "arrest", {"guard": guard.name, "bounty": 5 + randInt(20)}
	return "patrol"
end function
STATES.rest.tick = function(guard, event)
	guard.stamina += 4
	if guard.stamina >= 30 then return "patrol"
end function

spawnGuard = function(name)
	guard = {"name": name, "state": "patrol", "position": randInt(100), "target": 0, "stamina": 30}
	react = function(event)
		actions = STATES[guard.state]
		if not actions.hasIndex(event.topic) then return
		action = actions[event.topic]
		state = action(guard, event)
		if state == null then return
		guard.state = state
		bus.post "changed", {"state": state}
	end function
	for topic in ["tick", "noise", "alarm"]
		bus.on topic, @react
	end for
end function

// A quest listens until it has seen enough, and then starts the next.
startQuest = function(topic, goal)
	progress = 0
	advance = function(event)
		outer.progress += 1
		if progress < goal then return
		listener.isActive = false
		globals.questsDone += 1
		bus.post "completed", {"next": ["arrest", "alarm", "noise"][randInt(3)]}
	end function
	listener = bus.on(topic, @advance)
end function

entered = {"patrol": 0, "search": 0, "chase": 0, "rest": 0}
gold = 0
questsDone = 0
countChange = function(event)
	entered[event.state] += 1
end function
payBounty = function(event)
	globals.gold += event.bounty
end function
nextQuest = function(event)
	startQuest event.next, 2 + randInt(6)
end function
bus.on "changed", @countChange
bus.on "arrest", @payBounty
bus.on "completed", @nextQuest
for i in range(1, 24)
	spawnGuard "guard" + i
	if i % 4 == 0 then startQuest "noise", i
end for

for frame in range(1, val(input))
	bus.post "tick", {"frame": frame}
	if randInt(2) then bus.post "noise", {"position": randInt(100), "volume": randInt(15)}
	bus.flush
end for
print "entered " + [entered.patrol, entered.search, entered.chase, entered.rest].join(" ")
print "delivered " + bus.delivered + " gold " + gold + " quests " + questsDone
