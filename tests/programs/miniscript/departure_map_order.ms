// Maps keep the order of insertion. MiniScript 1.6 has the order of its hashes.
ages = {"zoe": 30, "adam": 5, 7: 1}
ages.mia = 5
ages.zoe = 31
print ages  // expect: {"zoe": 31, "adam": 5, 7: 1, "mia": 5}
ages.remove "adam"
ages.adam = 5
print [ages.indexes, ages.values]  // expect: [["zoe", 7, "mia", "adam"], [31, 1, 5, 5]]
print [ages.indexOf(5), ages.indexOf(5, "mia")]  // expect: ["mia", "adam"]
print [ages.pop, ages.pull]  // expect: ["zoe", 7]
for pair in {"b": 1} + {"a": 2}
	print pair
end for
// expect: {"key": "b", "value": 1}
// expect: {"key": "a", "value": 2}
