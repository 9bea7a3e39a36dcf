// A method is replaced, overridden nearer to the object, and uncovered again.
// compiled: yes
constant = function(n)
	method = function
		return n + self.bonus
	end function
	return @method
end function
Base = {"bonus": 0, "worth": constant(1)}
Middle = new Base
object = new Middle
run = function
	totals = []
	total = 0
	for i in range(1, 1400)
		total += object.worth
		if i % 200 then continue
		totals.push total
		total = 0
		if i == 200 then Base.worth = constant(2)
		if i == 400 then Middle.worth = constant(3)
		if i == 600 then object.worth = 4
		if i == 800 then object.remove "worth"
		if i == 1000 then Middle.remove "worth"
		if i == 1200 then Middle["bo" + "nus"] = 10
	end for
	return totals
end function
print run  // expect: [200, 400, 600, 800, 600, 400, 2400]
