// The assignment is refused only when it is reached.
// message: `globals` cannot be assigned to
if false then locals = 1
print "before"  // expect: before
globals = {}  // error here: runtime-error
