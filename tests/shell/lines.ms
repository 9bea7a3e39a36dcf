print file.writeLines("a", ["é", 1, null, [2, "b"]])  // expect: 15
print file.readLines("a")                             // expect: ["é", "1", "", "[2, ""b""]"]
print [file.writeLines("a", []), file.readLines("a")]  // expect: [0, []]
print [file.writeLines("no/a", []), file.readLines("none"), file.readLines(".")]  // expect: [null, null, null]

// A line may be longer than any buffer.
file.writeLines "long", ["é" * 50000, "end"]
f = file.open("long", "r")
print [f.readLine.len, f.readLine, file.readLines("long")[0].len]  // expect: [50000, "end", 50000]
