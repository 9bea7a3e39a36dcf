// Stresses recursion over long-lived objects that keep changing: a leaderboard in an AVL tree with ranks.
seed = 8128
randInt = function(n)
	globals.seed = (seed * 16807) % 2147483647
	return seed % n
end function

heightOf = function(node)
	if node then return node.height
	return 0
end function
sizeOf = function(node)
	if node then return node.size
	return 0
end function

Node = {"left": null, "right": null, "height": 1, "size": 1}
Node.refresh = function
	left = heightOf(self.left)
	right = heightOf(self.right)
	if left > right then self.height = left + 1 else self.height = right + 1
	self.size = sizeOf(self.left) + sizeOf(self.right) + 1
	return self
end function
Node.tilt = function
	return heightOf(self.left) - heightOf(self.right)
end function
Node.rotateLeft = function
	top = self.right
	self.right = top.left
	top.left = self.refresh
	return top.refresh
end function
Node.rotateRight = function
	top = self.left
	self.left = top.right
	top.right = self.refresh
	return top.refresh
end function
Node.balanced = function
	tilt = self.tilt
	if tilt > 1 then
		if self.left.tilt < 0 then self.left = self.left.rotateLeft
		return self.rotateRight
	else if tilt < -1 then
		if self.right.tilt > 0 then self.right = self.right.rotateRight
		return self.rotateLeft
	end if
	return self.refresh
end function

// A higher score comes first, and of equal scores the older player.
isAhead = function(a, b)
	if a.score != b.score then return a.score > b.score
	return a.id < b.id
end function

added = function(node, player)
	if not node then
		node = new Node
		node.player = player
		return node
	end if
	if isAhead(player, node.player) then node.left = added(node.left, player) else node.right = added(node.right, player)
	return node.balanced
end function

removed = function(node, player)
	if player.id == node.player.id then
		if not node.left then return node.right
		if not node.right then return node.left
		node.player = playerAt(node.right, 1)
		node.right = removed(node.right, node.player)
	else if isAhead(player, node.player) then
		node.left = removed(node.left, player)
	else
		node.right = removed(node.right, player)
	end if
	return node.balanced
end function

playerAt = function(node, rank)
	here = sizeOf(node.left) + 1
	if rank < here then return playerAt(node.left, rank)
	if rank > here then return playerAt(node.right, rank - here)
	return node.player
end function

rankOf = function(node, player)
	rank = 0
	while node
		if isAhead(player, node.player) then
			node = node.left
		else
			rank += sizeOf(node.left) + 1
			node = node.right
		end if
	end while
	return rank
end function

root = null
players = []
for id in range(1, 5000)
	players.push {"id": id, "name": "player" + id, "score": 1000 + randInt(200)}
	root = added(root, players[-1])
end for

// Each match is against someone of about the same rank.
upsets = 0
for match in range(1, val(input))
	player = players[randInt(players.len)]
	rival = playerAt(root, (rankOf(root, player) + randInt(20)) % players.len + 1)
	change = randInt(41) - 20
	if change > 0 and isAhead(rival, player) then upsets += 1
	root = removed(root, player)
	player.score += change
	root = added(root, player)
end for
for rank in range(1, 3)
	player = playerAt(root, rank)
	print rank + ". " + player.name + " " + player.score
end for
print "height " + root.height + " upsets " + upsets
