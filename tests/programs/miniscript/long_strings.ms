// Long strings share their bytes, and none may see what is added to another.
s = "aé" * 100
for i in range(1, 8); s += i; end for
old = s
s += "x"
other = old + "y"
again = old + "x"
print [old[-2:], s[-2:], other[-2:], again == s]  // expect: ["78", "8x", "8y", 1]

for i in range(1, 8); s = "€" + s; end for
front = s
s = "<" + s
print [front[:2], s[:2], (">" + front)[:2], s[10], s.len]  // expect: ["€€", "<€", ">€", "é", 218]

// A slice goes on from its own end.
cut = s[1:-1]
print [(cut + "!")[-2:], s[-2:], cut.indexOf("12"), cut - "78" == s[1:-3]]  // expect: ["8!", "8x", 208, 1]

// ASCII text takes other characters later.
s = "a" * 300
for i in range(1, 5); s += "b"; end for
s += "😀"
print [s[304], s[305], s.len, s.split("b").len]  // expect: ["b", "😀", 306, 6]

print [val("INF"), val(str(-1 / 0)), val("NaN"), val("INFO"), val("0x20000000000001f")]
// expect: [INF, -INF, NaN, 0, 144115188075855904]
