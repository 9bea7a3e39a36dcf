// At the start of a statement, spaces decide what is an argument.
show = function(a="none", b="none")
	print [a, b]
	return 100
end function
show  // expect: ["none", "none"]
show 1, 2  // expect: [1, 2]
show(1, 2)  // expect: [1, 2]
show -1  // expect: [-1, "none"]
show - 1  // expect: ["none", "none"]
show-1  // expect: ["none", "none"]
show [1]  // expect: [[1], "none"]
show (1) + 2, (3)  // expect: [3, 3]
show"close"  // expect: ["close", "none"]
show not 1  // expect: [0, "none"]
x = show -1  // expect: ["none", "none"]
x = show (5)  // expect: [5, "none"]

// An item that is a function is called only when it is a whole statement.
shows = [@show]
x = shows[0]
shows[0]  // expect: ["none", "none"]
shows[0] "argument"  // expect: ["argument", "none"]
