// `input` writes its prompt, reads a line, and gives null at the end.
// input: Ada
// input:
// input: 41
print input("name? ")  // expect: name? Ada
print [input]  // expect: [""]
print input(null).val + 1  // expect: 42
print input(5)  // expect: 5null
