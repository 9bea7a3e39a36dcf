// One field read, one field write and one method call that meet 256 layouts and 256 classes.
Thing = {"bonus": 1}
Thing.worth = function
	return self.value + self.bonus
end function
doubled = function
	return self.value * 2
end function

make = function(bits)
	kind = new Thing
	if bits % 3 == 0 then kind.bonus = bits
	if bits % 5 == 0 then kind.worth = @doubled
	thing = new kind
	if bitAnd(bits, 1) then thing.a = 1
	if bitAnd(bits, 2) then thing.b = 1
	if bitAnd(bits, 4) then thing.c = 1
	if bitAnd(bits, 8) then thing.d = 1
	thing.value = bits
	if bitAnd(bits, 16) then thing.e = 1
	if bitAnd(bits, 32) then thing.f = 1
	if bitAnd(bits, 64) then thing.g = 1
	if bitAnd(bits, 128) then thing.h = 1
	return thing
end function

things = []
for bits in range(0, 255)
	things.push make(bits)
end for

total = 0
for pass in range(1, val(input))
	for thing in things
		thing.value = (thing.value + pass) % 100
		total += thing.worth
	end for
end for
print total
