// `sort`, by value and by key.
items = [3, -1, 20, 2.5]
print [refEquals(items.sort, items), items]  // expect: [1, [-1, 2.5, 3, 20]]
print items.sort(null, false)  // expect: [20, 3, 2.5, -1]
print ["pear", "Plum", "apple", "", "éclair"].sort  // expect: ["", "Plum", "apple", "pear", "éclair"]
print [null, 2, null, 1].sort  // expect: [1, 2, null, null]
print ["9", 10, "a"].sort  // expect: [10, "9", "a"]
print [sort, sort("cba"), [].sort]  // expect: [0, "cba", []]

print [[2, "b"], [3, "a"], [1, "c"]].sort(1)  // expect: [[3, "a"], [2, "b"], [1, "c"]]
print [[2, "b"], [3, "a"], [1, "c"]].sort(0, false)  // expect: [[3, "a"], [2, "b"], [1, "c"]]
print [[], [0, 2], [0, 1]].sort(1)  // expect: [[0, 1], [0, 2], []]
print [{"age": 9}, {}, {"age": 4}].sort("age")  // expect: [{"age": 4}, {"age": 9}, {}]
print [{"age": 9}, new {"age": 6}].sort("age")[0].age  // expect: 6
