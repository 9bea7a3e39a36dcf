-- Closures: n times, two are made and composed, and the result is folded over a hundred numbers.
local function linear(factor, offset)
  return function(x) return (x * factor + offset) % 65537 end
end
local function compose(first, second)
  return function(x) return second(first(x)) end
end
local function main(n)
  local x = 1
  for i = 0, n - 1 do
    local f = compose(linear(75, i), linear(3, 7))
    for j = 0, 99 do x = f(x + j) end
  end
  print(string.format("%d", x))
end
main(io.read("*n"))
