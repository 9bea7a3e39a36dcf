-- Graphs: the sum of all distances from n nodes of a random graph, by breadth-first search.
local function distances(edges, start)
  local distance, queue, head, sum = {}, { start }, 1, 0
  for i = 1, #edges do distance[i] = -1 end
  distance[start] = 0
  while head <= #queue do
    local node = queue[head]
    head = head + 1
    local far, out = distance[node] + 1, edges[node]
    for i = 1, #out do
      local other = out[i]
      if distance[other] < 0 then
        distance[other] = far
        sum = sum + far
        queue[#queue + 1] = other
      end
    end
  end
  return sum
end
local function main(n)
  local size, edges, x, total = 10000, {}, 1, 0
  for i = 0, size - 1 do
    local out = {}
    for j = 1, 2 + i % 5 do
      x = x * 48271 % 2147483647
      out[j] = x % size + 1
    end
    edges[i + 1] = out
  end
  for i = 0, n - 1 do total = total + distances(edges, i % size + 1) end
  print(string.format("%d", total))
end
main(io.read("*n"))
