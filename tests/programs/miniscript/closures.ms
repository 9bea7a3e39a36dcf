// Inner functions share the variables of the call that made them.
makeAccount = function(balance)
	deposit = function(amount)
		outer.balance += amount
	end function
	read = function
		return balance
	end function
	return {"deposit": @deposit, "read": @read}
end function
a = makeAccount(10)
b = makeAccount(500)
a.deposit 5
print [a.read, b.read]  // expect: [15, 500]

// They see a variable's latest value, and one that is assigned after they were made.
makeReaders = function
	readers = []
	for i in range(1, 3)
		reader = function
			return [i, late]
		end function
		readers.push @reader
	end for
	late = "late"
	return readers
end function
first = makeReaders[0]
print first  // expect: [3, "late"]

// A plain assignment makes a variable of the inner function.
shadowing = function(n)
	inner = function
		n = 2
		return n
	end function
	return [inner, n]
end function
print shadowing(1)  // expect: [2, 1]
