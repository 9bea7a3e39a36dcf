// message: forms a loop, or is more than 256 long
object = {"root": "found"}
for i in range(1, 256)
	object = new object
end for
print object.root  // expect: found
object = new (new object)
print object.root  // error here: runtime-error
