// What `super` means changes while its call is hot.
// compiled: yes
One = {}
One.worth = function
	return self.n
end function
Two = {}
Two.worth = function
	return self.n * 2
end function
Child = new One
Child.worth = function
	return super.worth + 1
end function
object = new Child
object.n = 10
total = 0
for i in range(1, 1200)
	total += object.worth
	if i == 400 then Child.__isa = Two
	if i == 700 then Two.worth = 500
	if i == 1000 then object.worth = @Child.worth
end for
print total  // expect: 261400
