// The intrinsics that change a list or a map, and what each gives back.
items = [1]
print items.push(2).push([3]).push  // expect: [1, 2, [3], null]
print [items.pop, items.pull, items]  // expect: [null, 1, [2, [3]]]
print [[].pop, [].pull, {}.pop, {}.pull, pop, pull("ab"), push("ab", 1)]  // expect: [null, null, null, null, null, null, null]

items = ["a", "b"]
items.insert 0, "first"
items.insert -1, "last"
print items.insert(2.9, "middle")  // expect: ["first", "a", "middle", "b", "last"]
print [items.remove(0), items.remove(-1), items]  // expect: [null, null, ["a", "middle", "b"]]

items = [1, [2], 1, [2], 1]
print items.replace(1, "one", 2)  // expect: ["one", [2], "one", [2], 1]
print items.replace([2])  // expect: ["one", null, "one", null, 1]

set = {}
print set.push("member")  // expect: {"member": 1}
print set.replace(1, "value")  // expect: {"member": "value"}
print [set.remove("other"), set.remove("member"), set.len]  // expect: [0, 1, 0]
print [{"k": 1}.pop, {"k": 1}.pull]  // expect: ["k", "k"]
