// flags: --max-memory 8M
// Dead buffers and files make room for new ones. When they are collected does not show in their hashes.
file.writeLines "a", "text"
first = {}
for i in range(1, 30000)
	data = new RawData
	data.resize 10000
	if i % 10 == 0 then file.open "a"
	first[hash(data)] = 1
end for
print first.len > 29900  // expect: 1
data.resize 1e7          // error: memory
