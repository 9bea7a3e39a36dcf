// A loop that yields in every round, from three calls down, after only a little work.
ball = {"x": 0, "speed": 3, "bounces": 0}

nextFrame = function
	globals.frames += 1
	yield
end function

move = function(steps)
	for i in range(1, steps)
		ball.x += ball.speed
		if ball.x < 0 or ball.x > 100 then
			ball.speed = -ball.speed
			ball.bounces += 1
		end if
	end for
	nextFrame
end function

play = function(count)
	while frames < count
		move 1 + frames % 3
	end while
end function

frames = 0
play val(input)
print ball.x + " " + ball.bounces
