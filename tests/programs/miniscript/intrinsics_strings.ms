// The intrinsics on strings.
print [char, char(97), char(8364), char(97.9), code, code("abc"), "€".code, "".code, code(7)]  // expect: ["A", "a", "€", "a", 0, 97, 8364, 0, 55]
print ["MiXed 1".upper, "MiXed 1".lower, upper, lower(5), upper(["a"])]  // expect: ["MIXED 1", "mixed 1", null, 5, ["a"]]
print [val, val("12.5kg"), " -3".val, "1e3".val, "kg".val, "".val, val(4), val([4])]  // expect: [0, 12.5, -3, 1000, 0, 0, 4, null]

print ["a b  c".split, "a, b".split(", "), "a:b:c".split(":", 2), ":a:".split(":")]  // expect: [["a", "b", "", "c"], ["a", "b"], ["a", "b:c"], ["", "a", ""]]
print ["".split, "abc".split(""), "abc".split("", 2), "a b".split(" ", 0), split(105, 0)]  // expect: [[], ["a", "b", "c"], ["a", "bc"], ["a", "b"], ["1", "5"]]
print [[1, "a", [2]].join, [1, null, 2].join("-"), [].join, [1, 2].join(null), join("ab"), join]  // expect: ["1 a [2]", "1--2", "", "12", "ab", null]

print ["banana".replace("an", "AN"), "banana".replace("a", "", 2), "aaa".replace("aa", "b")]  // expect: ["bANANa", "bnna", "ba"]
print ["a1".replace(1, 2), "ab".replace("b"), "ab".replace("x", "y"), "ab".replace("a", "b", 0)]  // expect: ["a2", "a", "ab", "ab"]
print ["banana".remove("an"), "banana".remove("x"), "r2d2".remove(2)]  // expect: ["bana", "banana", "rd2"]
print ["ñu".insert(1, "-"), "ab".insert(-1, "!"), "ab".insert(0, 7), "ab".insert(1)]  // expect: ["ñ-u", "ab!", "7ab", "ab"]
print ["añb".values, "añb".indexes, "".values, "añb".hasIndex(2), "añb".hasIndex(3)]  // expect: [["a", "ñ", "b"], [0, 1, 2], [], 1, 0]
