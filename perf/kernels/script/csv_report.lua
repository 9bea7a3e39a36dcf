-- Stresses the intrinsics for text and sorting: parsing a shop's sales from CSV, grouping them, and laying out a report.
local seed = 1999
local function randInt(n)
  seed = (seed * 16807) % 2147483647
  return seed % n
end

local floor = math.floor
local REGIONS = {"north", "south", "east", "west", "islands"}
local PRODUCTS = {"rope", "lantern", '"boots, leather"', "map", "rations", '"potion, small"', "tent", "compass"}

local function money(cents) return string.format("%d.%02d", floor(cents / 100), cents % 100) end

local function makeCsv(rowCount)
  local lines = {"id,date,region,customer,product,quantity,cents"}
  for id = 1, rowCount do
    local date = string.format("2024-%02d-%02d", 1 + randInt(12), 1 + randInt(28))
    local fields = {id, date, REGIONS[randInt(#REGIONS) + 1], "c" .. randInt(150), PRODUCTS[randInt(#PRODUCTS) + 1],
      1 + randInt(9), 50 + randInt(2000)}
    lines[#lines + 1] = table.concat(fields, ",")
  end
  return table.concat(lines, "\n")
end

local function split(text, separator)
  local parts, start = {}, 1
  while true do
    local at = text:find(separator, start, true)
    if not at then break end
    parts[#parts + 1] = text:sub(start, at - 1)
    start = at + 1
  end
  parts[#parts + 1] = text:sub(start)
  return parts
end

local function splitLine(line)
  if not line:find('"', 1, true) then return split(line, ",") end
  local fields, field, isQuoted = {}, "", false
  for i = 1, #line do
    local c = line:sub(i, i)
    if c == '"' then
      isQuoted = not isQuoted
    elseif c == "," and not isQuoted then
      fields[#fields + 1] = field
      field = ""
    else
      field = field .. c
    end
  end
  fields[#fields + 1] = field
  return fields
end

local function parseCsv(text)
  local lines, rows = split(text, "\n"), {}
  local header = splitLine(lines[1])
  for n = 2, #lines do
    local fields, row = splitLine(lines[n]), {}
    for i, name in ipairs(header) do row[name] = fields[i] end
    rows[#rows + 1] = row
  end
  return rows
end

local function summarize(rows, column)
  local groups, summaries = {}, {}
  for _, row in ipairs(rows) do
    local key = row[column]
    if not groups[key] then
      groups[key] = {name = key, first = tonumber(row.id), totals = {}}
      summaries[#summaries + 1] = groups[key]
    end
    table.insert(groups[key].totals, row.total)
  end
  for _, group in ipairs(summaries) do
    table.sort(group.totals)
    group.median = group.totals[floor(#group.totals / 2) + 1]
    group.takings = 0
    for _, total in ipairs(group.totals) do group.takings = group.takings + total end
    group.rank = group.first - group.takings * #rows
  end
  table.sort(summaries, function(a, b) return a.rank < b.rank end)
  return summaries
end

local function report(rows)
  local lines = {}
  for _, column in ipairs({"region", "product", "month", "customer"}) do
    lines[#lines + 1] = column:upper()
    for _, group in ipairs(summarize(rows, column)) do
      lines[#lines + 1] = string.format("%-16s%6d%10s%12s", group.name, #group.totals, money(group.median), money(group.takings))
    end
  end
  return lines
end

local checksum, lines = 0, nil
for _ = 1, io.read("*n") do
  local rows = parseCsv(makeCsv(2000))
  for _, row in ipairs(rows) do
    row.total = tonumber(row.quantity) * tonumber(row.cents)
    row.month = row.date:sub(1, 7)
  end
  lines = report(rows)
  local text = table.concat(lines, " ")
  for i = 1, #text do checksum = (checksum * 31 + text:byte(i)) % 1000000007 end
end
print(table.concat(lines, "\n", 1, 10))
print(string.format("checksum %d", checksum))
