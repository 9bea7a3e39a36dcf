-- Types that keep changing: the same two instructions meet whole numbers, fractions, strings, lists and maps.
local function twice(value)
  if type(value) == "number" then return value + value end
  if type(value) == "string" then return value .. value end
  if value.key then return { key = value.key } end
  return { value[1], value[1] }
end
local function main(n)
  local values, x, total = { 3, 0.25, "ab", { 1 }, { key = 1 }, 4000000000, "xyz" }, 1, 0
  for i = 0, n - 1 do
    x = (x * 75 + 74) % 65537
    local kind = x % (1 + math.floor(i / 1000) % 7)
    local doubled = twice(values[kind + 1])
    if kind % 5 < 2 and kind ~= 6 then
      total = (total + doubled) % 1000003
    else
      total = total + (kind == 4 and 1 or #doubled)
    end
  end
  print(string.format("%d", math.floor(total)))
end
main(io.read("*n"))
