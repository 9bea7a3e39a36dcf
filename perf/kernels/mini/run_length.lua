-- Text: n look-and-say lines of 20 rounds each, read by character and built by joining.
local function say(text)
  local said, i, size = "", 1, #text
  while i <= size do
    local digit, run = text:sub(i, i), 1
    while i + run <= size and text:sub(i + run, i + run) == digit do run = run + 1 end
    said = said .. run .. digit
    i = i + run
  end
  return said
end
local function main(n)
  local total = 0
  for i = 1, n do
    local text = tostring(i)
    for _ = 1, 20 do text = say(text) end
    total = total + #text
  end
  print(string.format("%d", total))
end
main(io.read("*n"))
