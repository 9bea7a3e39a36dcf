// Map literals, and keys of every type.
pet = {"name": "Rex", "legs": 4}
pet.legs = 3
pet["tail"] = true
print [pet.name, pet["legs"], pet.tail, pet.len]  // expect: ["Rex", 3, 1, 3]

key = "computed"
odd = {1: "number", "1": "string", null: "null", [1, 2]: "list", {"a": 1}: "map", key: "name"}
print [odd[1], odd["1"], odd[null], odd[[1, 2]], odd[{"a": 1}], odd.computed]  // expect: ["number", "string", "null", "list", "map", "name"]
print {"twice": 1, "twice": 2}  // expect: {"twice": 2}

merged = pet + {"legs": 5, "age": 2}
print [merged.legs, merged.age, merged.len, pet.legs]  // expect: [5, 2, 4, 3]

// A field hides the method of its name, but not the function.
ruler = {"len": 30}
print [ruler.len, len(ruler)]  // expect: [30, 1]
