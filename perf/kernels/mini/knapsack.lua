-- Dynamic programming: the best value that fits a bag, over n items.
local function main(n)
  local capacity, best, x = 10000, {}, 1
  for w = 0, capacity do best[w] = 0 end
  for _ = 1, n do
    x = (x * 75 + 74) % 65537
    local weight, value = x % 400 + 20, x % 997 + 1
    for w = capacity, weight, -1 do
      local taken = best[w - weight] + value
      if taken > best[w] then best[w] = taken end
    end
  end
  print(string.format("%d", best[capacity]))
end
main(io.read("*n"))
