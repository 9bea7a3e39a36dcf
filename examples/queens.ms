// Counts the ways to put eight queens on a chessboard so that none attacks another, and draws the first.

Board = {"size": 8, "queens": []}

// The board with one more queen, in the next row.
Board.with = function(column)
    board = new Board
    board.queens = self.queens + [column]
    return board
end function

Board.isSafe = function(column)
    row = self.queens.len
    for other in self.queens
        if other == column or abs(other - column) == row then return false
        row -= 1
    end for
    return true
end function

Board.solutions = function
    if self.queens.len == self.size then return [self]
    found = []
    for column in range(0, self.size - 1)
        if self.isSafe(column) then found += self.with(column).solutions
    end for
    return found
end function

Board.draw = function
    for column in self.queens
        print ". " * column + "Q" + " ." * (self.size - column - 1)
    end for
end function

solutions = Board.solutions
print solutions.len + " solutions. The first:"
solutions[0].draw

// expect: 92 solutions. The first:
// expect: Q . . . . . . .
// expect: . . . . Q . . .
// expect: . . . . . . . Q
// expect: . . . . . Q . .
// expect: . . Q . . . . .
// expect: . . . . . . Q .
// expect: . Q . . . . . .
// expect: . . . Q . . . .
