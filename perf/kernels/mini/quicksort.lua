-- Sorting: a recursive quicksort of n numbers, and a checksum of their order.
local floor = math.floor
local function sort(a, low, high)
  if low >= high then return end
  local pivot, i, j = a[floor((low + high) / 2)], low, high
  while i <= j do
    while a[i] < pivot do i = i + 1 end
    while a[j] > pivot do j = j - 1 end
    if i <= j then
      a[i], a[j] = a[j], a[i]
      i, j = i + 1, j - 1
    end
  end
  sort(a, low, j)
  sort(a, i, high)
end
local function main(n)
  local a, x, sum = {}, 1, 0
  for i = 1, n do
    x = x * 48271 % 2147483647
    a[i] = x
  end
  sort(a, 1, n)
  for i = 1, n do sum = (sum * 31 + a[i]) % 1000000007 end
  print(string.format("%d", sum))
end
main(io.read("*n"))
