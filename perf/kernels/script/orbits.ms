// Stresses arithmetic on short lists: planets and probes under gravity, with vectors as [x, y, z].
seed = 4242
randInt = function(n)
	globals.seed = (seed * 16807) % 2147483647
	return seed % n
end function

plus = function(a, b)
	return [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
end function
minus = function(a, b)
	return [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
end function
times = function(a, k)
	return [a[0] * k, a[1] * k, a[2] * k]
end function
dot = function(a, b)
	return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
end function

SOFTENING = 0.01
TIME_STEP = 0.002

Body = {"mass": 0, "closest": 1000}
Body.make = function(mass, position, velocity)
	body = new Body
	body.mass = mass
	body.position = position
	body.velocity = velocity
	return body
end function
Body.drift = function(dt)
	self.position = plus(self.position, times(self.velocity, dt))
end function
Body.kineticEnergy = function
	return self.mass * dot(self.velocity, self.velocity) / 2
end function

// A body on a circle around the sun, in one of four directions from it.
inOrbit = function(mass, radius)
	speed = sqrt(sun.mass / radius)
	tilt = (randInt(21) - 10) / 100
	side = randInt(2) * 2 - 1
	if randInt(2) then return Body.make(mass, [radius * side, 0, tilt], [0, speed * side, 0])
	return Body.make(mass, [0, radius * side, tilt], [-speed * side, 0, 0])
end function

attract = function(a, b, dt)
	offset = minus(b.position, a.position)
	squared = dot(offset, offset) + SOFTENING
	distance = sqrt(squared)
	pull = dt / (squared * distance)
	a.velocity = plus(a.velocity, times(offset, b.mass * pull))
	b.velocity = minus(b.velocity, times(offset, a.mass * pull))
	return distance
end function

advance = function(dt)
	for i in range(0, planets.len - 2)
		for j in range(i + 1, planets.len - 1)
			attract planets[i], planets[j], dt
		end for
	end for
	for probe in probes
		for planet in planets
			distance = attract(probe, planet, dt)
			if distance < probe.closest then probe.closest = distance
		end for
	end for
	for body in planets + probes
		body.drift dt
	end for
end function

energy = function
	total = 0
	for i in planets.indexes
		total += planets[i].kineticEnergy
		for other in planets[i + 1:]
			offset = minus(planets[i].position, other.position)
			total -= planets[i].mass * other.mass / sqrt(dot(offset, offset) + SOFTENING)
		end for
	end for
	return total
end function

sun = Body.make(100, [0, 0, 0], [0, 0, 0])
planets = [sun]
for i in range(1, 6)
	planets.push inOrbit((1 + randInt(9)) / 100, i * 2)
end for
probes = []
for i in range(1, 4)
	probes.push inOrbit(0, i * 2 + 1)
end for

print "energy before " + floor(energy * 1000)
for step in range(1, val(input))
	advance TIME_STEP
end for
print "energy after " + floor(energy * 1000)
for probe in probes
	print "closest approach " + floor(probe.closest * 1000)
end for
