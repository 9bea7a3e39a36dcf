// What `print` and `str` make of each type.
print null  // expect: null
print  // expect:
print [null, "a ""b""", 1.5, {"k": []}]  // expect: [null, "a ""b""", 1.5, {"k": []}]
print [1, [2, [3, [4]]], [[[]]], [[{}]]]  // expect: [1, [2, [3, [...]]], [[[...]]], [[{...}]]]
ring = [0]
ring.push ring
print ring  // expect: [0, [0, [0, [...]]]]

greet = function(name, greeting="hi", times=-2, tail=null)
end function
print @greet  // expect: FUNCTION(name, greeting="hi", times=-2, tail)
print [@range, @pi]  // expect: [FUNCTION(from=0, to=0, step), FUNCTION()]

print "no", ""
print "break", "-"
print 1, null
print 2, 3
print "!"  // expect: nobreak-123!
print [str, str(null), str(2.50), str("s"), str([1, "s"]), str(@pi)]  // expect: ["0", "", "2.5", "s", "[1, ""s""]", "FUNCTION()"]
