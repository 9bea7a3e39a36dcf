// Stresses a tile map of nested lists: caves from a cellular automaton, rooms, flood fill and tunnels.
seed = 777
randInt = function(n)
	globals.seed = (seed * 16807) % 2147483647
	return seed % n
end function

WALL = "#"
FLOOR = "."
STEPS = [[1, 0], [-1, 0], [0, 1], [0, -1]]

makeGrid = function(width, height, value)
	rows = []
	for y in range(1, height)
		rows.push [value] * width
	end for
	return rows
end function

Level = {"width": 64, "height": 40}
Level.scatter = function(percent)
	self.tiles = makeGrid(self.width, self.height, WALL)
	for y in range(1, self.height - 2)
		for x in range(1, self.width - 2)
			if randInt(100) >= percent then self.tiles[y][x] = FLOOR
		end for
	end for
end function
Level.wallsAround = function(x, y)
	count = 0
	for dy in range(-1, 1)
		for dx in range(-1, 1)
			if self.tiles[y + dy][x + dx] == WALL then count += 1
		end for
	end for
	return count
end function
Level.smooth = function
	tiles = makeGrid(self.width, self.height, WALL)
	for y in range(1, self.height - 2)
		for x in range(1, self.width - 2)
			if self.wallsAround(x, y) < 5 then tiles[y][x] = FLOOR
		end for
	end for
	self.tiles = tiles
end function
Level.digRoom = function
	width = 4 + randInt(6)
	height = 3 + randInt(4)
	left = 1 + randInt(self.width - width - 1)
	top = 1 + randInt(self.height - height - 1)
	for y in range(top, top + height - 1)
		for x in range(left, left + width - 1)
			self.tiles[y][x] = FLOOR
		end for
	end for
end function
Level.digTunnel = function(start, goal)
	x = start.x
	y = start.y
	while x != goal.x or y != goal.y
		if x != goal.x and (y == goal.y or randInt(2)) then x += sign(goal.x - x) else y += sign(goal.y - y)
		self.tiles[y][x] = FLOOR
	end while
end function

// The tiles that can be reached from one, the nearest first.
Level.flood = function(x, y, seen)
	seen[y][x] = true
	reached = []
	queue = [{"x": x, "y": y, "distance": 0}]
	while queue
		tile = queue.pull
		reached.push tile
		for step in STEPS
			x = tile.x + step[0]
			y = tile.y + step[1]
			if seen[y][x] or self.tiles[y][x] == WALL then continue
			seen[y][x] = true
			queue.push {"x": x, "y": y, "distance": tile.distance + 1}
		end for
	end while
	return reached
end function
Level.caves = function
	seen = makeGrid(self.width, self.height, false)
	caves = []
	for y in self.tiles.indexes
		for x in self.tiles[y].indexes
			if self.tiles[y][x] == FLOOR and not seen[y][x] then caves.push self.flood(x, y, seen)
		end for
	end for
	return caves
end function

tunnels = 0
area = 0
longestWalk = 0
for depth in range(1, val(input))
	level = new Level
	level.scatter 50
	for i in range(1, 3)
		level.smooth
	end for
	for i in range(1, 5)
		level.digRoom
	end for
	caves = level.caves
	for i in caves.indexes[1:]
		level.digTunnel caves[i][0], caves[i - 1][-1]
		tunnels += 1
	end for
	reachable = level.caves[0]
	area += reachable.len
	if reachable[-1].distance > longestWalk then longestWalk = reachable[-1].distance
end for
for row in level.tiles[18:22]
	print row.join("")
end for
print "tunnels " + tunnels + " area " + area + " longest walk " + longestWalk
