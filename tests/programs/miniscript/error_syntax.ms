// Nothing runs, not even what stands before the mistake.
print "never"
if 1 = 1 then print "one"  // invalid: to compare two values, write `==`
