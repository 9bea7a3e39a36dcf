// A method, a global function and a global constant that look fixed, and are each replaced every few rounds.
gentle = function(x)
	return x + self.power
end function
fierce = function(x)
	return x * 2 + self.power
end function
wrapSmall = function(x)
	return x % 101
end function
wrapLarge = function(x)
	return x % 1009
end function

Weapon = {"power": 3, "damage": @gentle}
sword = new (new Weapon)
wrap = @wrapSmall
SCALE = 1

fight = function(blows)
	total = 0
	for i in range(1, blows)
		total += wrap(sword.damage(i) * SCALE)
	end for
	return total
end function

total = 0
for bout in range(1, val(input))
	total += fight(200)
	if bout % 3 == 0 then SCALE = bout % 17
	if bout % 10 == 0 then Weapon.damage = @gentle
	if bout % 10 == 5 then Weapon.damage = @fierce
	if bout % 14 == 0 then wrap = @wrapSmall
	if bout % 14 == 7 then wrap = @wrapLarge
	// For a while the sword has a method of its own, which hides the inherited one.
	if bout % 50 == 20 then sword.damage = @fierce
	if bout % 50 == 30 then sword.remove "damage"
end for
print total
