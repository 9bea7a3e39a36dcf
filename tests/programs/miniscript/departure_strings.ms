// Strings are code points throughout. MiniScript 1.6 works on bytes in places.
print ["ärger ω".upper, "ÄRGER Ω".lower, "straße".upper]  // expect: ["ÄRGER Ω", "ärger ω", "STRAßE"]
print "añb".split("")  // expect: ["a", "ñ", "b"]
print [char(-1).code, char(55296).code, char(1114112).code]  // expect: [65533, 65533, 65533]
withZero = "a" + char(0) + "b"
print [withZero.len, withZero[1].code, withZero.indexOf("b")]  // expect: [3, 0, 2]
print ["".indexOf(""), refEquals("ab", "a" + "b")]  // expect: [0, 1]
