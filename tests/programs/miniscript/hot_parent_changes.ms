// The chain of parents changes at each of its links, by each way of storing.
// compiled: yes
Red = {"shade": 1}
Green = {"shade": 2}
Blue = {"shade": 3}
Middle = new Red
object = new Middle
map.shade = 4
run = function
	totals = []
	for phase in range(0, 5)
		total = 0
		for i in range(1, 250)
			total += object.shade + 10 * (object isa Red)
		end for
		totals.push total
		if phase == 0 then Middle.__isa = Green
		if phase == 1 then Middle["__" + "isa"] = Blue
		if phase == 2 then Middle.replace Blue, Red
		if phase == 3 then Middle.remove "__isa"
		if phase == 4 then object.__isa = Green
	end for
	return totals
end function
print run  // expect: [2750, 500, 750, 2750, 1000, 500]
