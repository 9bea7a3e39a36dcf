// Lists and maps are equal by content, and `refEquals` tells them apart.
a = [1, [2, {"k": "v"}]]
b = [1, [2, {"k": "v"}]]
print [a == b, a != b, refEquals(a, b), refEquals(a, a)]  // expect: [1, 0, 0, 1]
print [{"x": 1, "y": 2} == {"y": 2, "x": 1}, {"x": 1} == {"x": 2}, [1] == [1, 1]]  // expect: [1, 0, 0]
print [refEquals, refEquals(3, 3), refEquals(3, "3"), refEquals({}, {})]  // expect: [1, 1, 0, 0]
print [hash(a) == hash(b), hash("ab") == hash("a" + "b"), hash(1) == hash(2), hash]  // expect: [1, 1, 0, 0]

a.push a
b.push b
print a == b  // expect: 1

first = function
end function
second = function
end function
print [@first == @first, @first == @second, @first == null]  // expect: [1, 0, 0]
