// Compiled code gives a new object the room that it saw needed, and the interpreter goes by the parent as it is now. When a
// map hashes its keys again must not depend on that room, since a list that has changed as a key is then found again.
// compiled: yes
P = {}
make = function
	t = new P
	t.a=1; t.b=1; t.c=1; t.d=1; t.e=1; t.f=1; t.g=1; t.h=1
	return t
end function
many = function
	all = []
	for i in range(0, 100); all.push make; end for
	return all
end function
many; many; many
// Raises P's hint for its children, which the compiled make does not see.
big = new P
big.a=1; big.b=1; big.c=1; big.d=1; big.e=1; big.f=1; big.g=1; big.h=1; big.i=1; big.j=1
big.k=1; big.l=1; big.m=1; big.n=1; big.o=1; big.p=1; big.q=1; big.r=1; big.s=1; big.t=1
big.u=1; big.v=1; big.w=1; big.x=1; big.y=1; big.z=1
big.f0=1; big.f1=1; big.f2=1; big.f3=1; big.f4=1; big.f5=1; big.f6=1; big.f7=1; big.f8=1; big.f9=1; big.f10=1; big.f11=1; big.f12=1; big.f13=1; big.f14=1; big.f15=1
x = [0] * 100 + [1]; y = [0] * 100 + [2]
out = []; all = many
for seed in range(1, 100)
	t = all[seed]
	key = []; t[key] = 1; key.push 1
	t[[seed, x]] = 1
	t[[seed, y]] = 1
	if t.hasIndex(key) then out.push seed
end for
print out
// expect: []
