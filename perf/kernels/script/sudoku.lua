-- Stresses recursion and small nested lists: making sudoku puzzles, and solving them by backtracking.
local seed = 9001
local function randInt(n)
  seed = (seed * 16807) % 2147483647
  return seed % n
end

local floor = math.floor
local guesses = 0

local function filled(count, value)
  local result = {}
  for i = 1, count do result[i] = value end
  return result
end
local function shuffled(items)
  local result = {}
  for i = 1, #items do result[i] = items[i] end
  for i = #result, 2, -1 do
    local j = randInt(i) + 1
    result[i], result[j] = result[j], result[i]
  end
  return result
end

local Board = {}
Board.__index = Board
function Board.make()
  local board = setmetatable({cells = filled(81, 0), inRow = {}, inColumn = {}, inBox = {}}, Board)
  for i = 1, 9 do
    board.inRow[i], board.inColumn[i], board.inBox[i] = filled(9, false), filled(9, false), filled(9, false)
  end
  return board
end
function Board:mark(cell, digit, isUsed)
  local row, column = floor((cell - 1) / 9), (cell - 1) % 9
  self.inRow[row + 1][digit] = isUsed
  self.inColumn[column + 1][digit] = isUsed
  self.inBox[floor(row / 3) * 3 + floor(column / 3) + 1][digit] = isUsed
end
function Board:place(cell, digit)
  self.cells[cell] = digit
  self:mark(cell, digit, true)
end
function Board:erase(cell)
  self:mark(cell, self.cells[cell], false)
  self.cells[cell] = 0
end
function Board:candidates(cell)
  local row, column = floor((cell - 1) / 9), (cell - 1) % 9
  local inRow, inColumn = self.inRow[row + 1], self.inColumn[column + 1]
  local inBox = self.inBox[floor(row / 3) * 3 + floor(column / 3) + 1]
  local result = {}
  for digit = 1, 9 do
    if not (inRow[digit] or inColumn[digit] or inBox[digit]) then result[#result + 1] = digit end
  end
  return result
end

function Board:tightest()
  local best
  for cell = 1, #self.cells do
    if self.cells[cell] == 0 then
      local digits = self:candidates(cell)
      if not best or #digits < #best.digits then
        best = {cell = cell, digits = digits}
        if #digits <= 1 then break end
      end
    end
  end
  return best
end
function Board:fill()
  local choice = self:tightest()
  if not choice then return true end
  for _, digit in ipairs(shuffled(choice.digits)) do
    self:place(choice.cell, digit)
    if self:fill() then return true end
    self:erase(choice.cell)
  end
  return false
end
function Board:countSolutions(limit)
  local choice = self:tightest()
  if not choice then return 1 end
  local count = 0
  for _, digit in ipairs(choice.digits) do
    guesses = guesses + 1
    self:place(choice.cell, digit)
    count = count + self:countSolutions(limit - count)
    self:erase(choice.cell)
    if count >= limit then break end
  end
  return count
end

local function makePuzzle()
  local board, cells = Board.make(), {}
  board:fill()
  for cell = 1, 81 do cells[cell] = cell end
  for _, cell in ipairs(shuffled(cells)) do
    local digit = board.cells[cell]
    board:erase(cell)
    if board:countSolutions(2) > 1 then board:place(cell, digit) end
  end
  return board
end

local clues, puzzle = 0, nil
for _ = 1, io.read("*n") do
  puzzle = makePuzzle()
  for _, digit in ipairs(puzzle.cells) do
    if digit ~= 0 then clues = clues + 1 end
  end
end
print("last " .. table.concat(puzzle.cells))
print(string.format("clues %d guesses %d", clues, guesses))
