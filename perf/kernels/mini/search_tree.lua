-- Records: n keys counted in a binary search tree of maps, which is then summed recursively.
local function node(key)
  return { key = key, count = 1, left = false, right = false }
end
local function insert(tree, key)
  while key ~= tree.key do
    if key < tree.key then
      if not tree.left then tree.left = node(key) return end
      tree = tree.left
    else
      if not tree.right then tree.right = node(key) return end
      tree = tree.right
    end
  end
  tree.count = tree.count + 1
end
local function weigh(tree, depth)
  if not tree then return 0 end
  return tree.count * depth + weigh(tree.left, depth + 1) + weigh(tree.right, depth + 1)
end
local function main(n)
  local x, total = 1, 0
  for _ = 1, n / 20000 do
    local tree = node(4000)
    for _ = 1, 20000 do
      x = x * 48271 % 2147483647
      insert(tree, x % 8000)
    end
    total = total + weigh(tree, 1)
  end
  print(string.format("%d", total))
end
main(io.read("*n"))
