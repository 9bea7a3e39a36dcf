// `new`, inheritance, `self` and `isa`.
Shape = {"sides": 0}
Shape.describe = function(prefix="a")
	return prefix + " shape with " + self.sides + " sides"
end function
Square = new Shape
Square.sides = 4
tile = new Square
print tile.describe  // expect: a shape with 4 sides
print Shape.describe("no")  // expect: no shape with 0 sides
print [tile isa Square, tile isa Shape, tile isa map, Shape isa Square, Shape isa Shape]  // expect: [1, 1, 1, 0, 0]
print [1 isa number, "" isa string, [] isa list, @len isa funcRef, null isa null, 1 isa string]  // expect: [1, 1, 1, 1, 1, 0]

// `__isa` is an ordinary entry.
print [tile.len, tile.indexes, tile.hasIndex("sides"), tile.remove("sides"), tile["sides"]]  // expect: [1, ["__isa"], 0, 0, 4]
tile.__isa = Shape
print [tile.sides, tile isa Square]  // expect: [0, 0]
byHand = {"__isa": {7: "seven"}}
print byHand[7]  // expect: seven

// A first parameter named `self` takes the receiver, or else the first argument.
grow = function(self, by=1)
	self.sides += by
	return self
end function
Shape.grow = @grow
print [tile.grow.grow(2).sides, grow(tile, 10).sides]  // expect: [3, 13]

// A statement that calls an item passes the receiver too.
tile["grow"] 100
print tile.sides  // expect: 113
