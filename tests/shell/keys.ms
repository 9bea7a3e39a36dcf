// Without a terminal, keys come from the input.
// input: xy
print key.available  // expect: 0
key.put "ab"
key.put 67
key._putInFront "<"
print [key.available, key.get, key.get]  // expect: [1, "<", "a"]
key.clear
print [key.get, key.get, key.get.code, key.get]  // expect: ["x", "y", 10, null]

// Escape sequences become Mini Micro's codes, by a map that a script may change.
key.put char(27) + "[A"
key._scanMap["qq"] = "!"
key.put "qqq"
print [key.get.code, key.get, key.get]  // expect: [19, "!", "q"]

key.pressed  // error: host
