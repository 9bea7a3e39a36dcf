// The default mode reads and writes, and makes the file.
f = file.open("a")
print [f isa FileHandle, f.isOpen, f.position]          // expect: [1, 1, 0]
print [f.writeLine("one"), f.write("twé"), f.write, f.position]  // expect: [4, 4, 0, 8]
print [f.close, f.close, f.isOpen]                      // expect: [1, 0, 0]
print [f.write("x"), f.read, f.readLine, f.position, f.atEnd]  // expect: [0, 0, null, null, null]

// The end is noticed by the read that meets it. A count never splits a character.
f = file.open("a", "r")
print [f.readLine, f.position, f.read(0), f.read(3), f.atEnd]  // expect: ["one", 4, "", "twé", 0]
print [f.readLine, f.atEnd, f.read, f.write("x")]              // expect: [null, 1, "", 0]

// A write goes where reading stopped.
f = file.open("a", "r+")
f.read 1
f.write "W"
print file.readLines("a")  // expect: ["oWe", "twé"]

f = file.open("a", "a")
print [f.position, f.write("!"), f.read, file.readLines("a")]  // expect: [8, 1, "", ["oWe", "twé!"]]
file.open("a", "w").write 5
print file.readLines("a")  // expect: ["5"]
print [file.open("none", "r"), file.open("no/a", "w"), file.open("a", "?"), file.open(".", "r")]  // expect: [null, null, null, null]

// A child of a handle has its parent's file, and another map has none.
child = new file.open("a", "r")
print child.read     // expect: 5
(new FileHandle).read  // error: host
