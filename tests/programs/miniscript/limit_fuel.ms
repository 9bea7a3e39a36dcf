// flags: --fuel 5000
// error: fuel
// fuel used: 5000
print "start"  // expect: start
n = 0
while true
	n += 1
end while
