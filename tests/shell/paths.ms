// Taking paths apart needs no files.
parts = function(path)
	return [file.name(path), file.parent(path)]
end function
print parts("a/b/c.txt")  // expect: ["c.txt", "a/b"]
print parts("a//b//")     // expect: ["b", "a"]
print parts("/a")         // expect: ["a", "/"]
print parts("/")          // expect: ["/", "/"]
print parts("a")          // expect: ["a", "."]
print parts("")           // expect: [".", "."]
print parts(null)         // expect: [0, 0]
print [file.child("a", "b"), file.child("a/", "b"), file.child(1, 2)]  // expect: ["a/b", "a/b", "1/2"]
