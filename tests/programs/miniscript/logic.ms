// `and`, `or` and `not` work on degrees of truth, and never give back an operand.
print [1 and 1, 1 and 0, 0 or 0, 0 or 1, not 0, not 1]  // expect: [1, 0, 0, 1, 1, 0]
print [0.5 and 0.4, 0.5 or 0.4, not 0.25, 7 and -3, not -7, 0.5 or -1]  // expect: [0.2, 0.7, 0.75, 1, 0, 0]
print ["x" and [0], "" or {}, null or "x", not "", not [0], not null]  // expect: [1, 0, 1, 1, 0, 1]
print ["x" and 0.5, 0.5 and "x", 0.5 or ""]  // expect: [0.5, 1, 1]
print [1 or 0 and 0, not 0 and 0, not 1 == 2]  // expect: [1, 0, 1]

truth = function(x)
	if x then return "yes"
	return "no"
end function
print [truth(0), truth(-0.1), truth(""), truth("0"), truth([]), truth([0])]  // expect: ["no", "yes", "no", "yes", "no", "yes"]
print [truth({}), truth({0: 0}), truth(null), truth(@truth), truth(not 0.5)]  // expect: ["no", "yes", "no", "yes", "yes"]

// `and` skips its right side after anything false, but `or` only after a whole truth.
calls = 0
right = function
	globals.calls += 1
	return 1
end function
print [0 and right, "" and right, null and right, 1 or right, -2 or right, calls]  // expect: [0, 0, 0, 1, 1, 0]
print [0.5 or right, "x" or right, [1] or right, calls]  // expect: [1, 1, 1, 3]

// In a condition the same rules hold.
half = 0.5
if half or -1 then print "taken" else print "cancelled"  // expect: cancelled
if half < 0 or half > 0.25 then print "either"  // expect: either
if half > 0 and not half > 1 then print "both"  // expect: both
if not half then print "partly"  // expect: partly
