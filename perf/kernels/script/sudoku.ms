// Stresses recursion and small nested lists: making sudoku puzzles, and solving them by backtracking.
seed = 9001
randInt = function(n)
	globals.seed = (seed * 16807) % 2147483647
	return seed % n
end function

shuffled = function(items)
	result = items[:]
	if result.len < 2 then return result
	for i in range(result.len - 1, 1)
		j = randInt(i + 1)
		swap = result[i]
		result[i] = result[j]
		result[j] = swap
	end for
	return result
end function

Board = {}
Board.make = function
	board = new Board
	board.cells = [0] * 81
	board.inRow = []
	board.inColumn = []
	board.inBox = []
	for i in range(0, 8)
		board.inRow.push [false] * 10
		board.inColumn.push [false] * 10
		board.inBox.push [false] * 10
	end for
	return board
end function
Board.mark = function(cell, digit, isUsed)
	row = floor(cell / 9)
	column = cell % 9
	self.inRow[row][digit] = isUsed
	self.inColumn[column][digit] = isUsed
	self.inBox[floor(row / 3) * 3 + floor(column / 3)][digit] = isUsed
end function
Board.place = function(cell, digit)
	self.cells[cell] = digit
	self.mark cell, digit, true
end function
Board.erase = function(cell)
	self.mark cell, self.cells[cell], false
	self.cells[cell] = 0
end function
Board.candidates = function(cell)
	row = floor(cell / 9)
	column = cell % 9
	inRow = self.inRow[row]
	inColumn = self.inColumn[column]
	inBox = self.inBox[floor(row / 3) * 3 + floor(column / 3)]
	result = []
	for digit in range(1, 9)
		if not (inRow[digit] or inColumn[digit] or inBox[digit]) then result.push digit
	end for
	return result
end function

// The empty cell with the fewest candidates, or null if the board is full.
Board.tightest = function
	best = null
	for cell in self.cells.indexes
		if self.cells[cell] then continue
		digits = self.candidates(cell)
		if best == null or digits.len < best.digits.len then
			best = {"cell": cell, "digits": digits}
			if digits.len <= 1 then break
		end if
	end for
	return best
end function
Board.fill = function
	choice = self.tightest
	if choice == null then return true
	for digit in shuffled(choice.digits)
		self.place choice.cell, digit
		if self.fill then return true
		self.erase choice.cell
	end for
	return false
end function
Board.countSolutions = function(limit)
	choice = self.tightest
	if choice == null then return 1
	count = 0
	for digit in choice.digits
		globals.guesses += 1
		self.place choice.cell, digit
		count += self.countSolutions(limit - count)
		self.erase choice.cell
		if count >= limit then break
	end for
	return count
end function

// Takes clues away for as long as the solution stays the only one.
makePuzzle = function
	board = Board.make
	board.fill
	for cell in shuffled(range(0, 80))
		digit = board.cells[cell]
		board.erase cell
		if board.countSolutions(2) > 1 then board.place cell, digit
	end for
	return board
end function

guesses = 0
clues = 0
for i in range(1, val(input))
	puzzle = makePuzzle
	for digit in puzzle.cells
		if digit then clues += 1
	end for
end for
print "last " + puzzle.cells.join("")
print "clues " + clues + " guesses " + guesses
