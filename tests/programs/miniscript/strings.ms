// String literals, operators, indexes and slices.
print "she said ""hi"" \n // not a comment"  // expect: she said "hi" \n // not a comment
print ["a" + "b", "n" + 1.5, 2 + "nd", "x" + null, null + "x", "l" + [1, "s"]]  // expect: ["ab", "n1.5", "2nd", "x", "x", "l[1, ""s""]"]
print ["notes.txt" - ".txt", "notes.txt" - "notes", "aa" - "a", "a" - null]  // expect: ["notes", "notes.txt", "a", "a"]
print ["ab" * 3, "abcd" * 1.5, "ab" * 0, "ab" * -1, "abcdef" / 3, "ab" / 0]  // expect: ["ababab", "abcdab", "", "", "ab", null]

word = "größe→😀"
print [word.len, word[0], word[2], word[-1], word[1.9], word[-0.5]]  // expect: [7, "g", "ö", "😀", "r", "g"]
print [word[2:4], word[:2], word[5:], word[:], word[-3:-1]]  // expect: ["öß", "gr", "→😀", "größe→😀", "e→"]
print [word[4:2], word[50:], word[-50:2], word[null:null]]  // expect: ["", "", "gr", "größe→😀"]
