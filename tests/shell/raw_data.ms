data = new RawData
print [data.len, data.utf8]  // expect: [0, null]
data.resize 8
print [data.len, data.double]  // expect: [8, 0]

data.setDouble 0, -1.5
print [data.double, data.byte(7), data.sbyte(-1), data.ushort(6), data.short(6)]  // expect: [-1.5, 191, -65, 49144, -16392]
print [data.uint(4), data.int(4), data.float(4)]                                  // expect: [3220701184, -1074266112, -1.9375]

// Integers wrap around.
data.littleEndian = false
data.setUshort 0, 65536 + 258
data.setShort 2, -2
data.setByte 4, 257
data.setSbyte 5, -128
print [data.byte(0), data.byte(1), data.ushort(2), data.byte(4), data.byte(5)]  // expect: [1, 2, 65534, 1, 128]
data.setUint 0, 1
data.setInt 4, -1
print [data.byte(3), data.uint(4)]  // expect: [1, 4294967295]
data.setFloat 0, 0.5
print [data.float, data.byte]  // expect: [0.5, 63]

print [data.setUtf8(2, "héllo world"), data.utf8(2), data.utf8(2, 3), data.utf8(2, 30)]  // expect: [6, "héllo", "hé", null]
print data.utf8(4, 1).code  // expect: 65533

print [file.saveRaw("a", data), file.loadRaw("a").utf8(2), file.loadRaw("none")]  // expect: [null, "héllo", null]
print file.saveRaw("a", {})  // expect: Error: RawData parameter is required

data.resize 3
print [data.len, data.utf8(2)]  // expect: [3, "h"]
data.ushort 2                   // error: host
