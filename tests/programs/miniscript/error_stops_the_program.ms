// An error in a function ends the callers too. MiniScript 1.6 goes on in them.
// backtrace: Stack.top report -
Stack = {"items": []}
Stack.top = function
	return self.items[-1]  // error here: index-error
end function
report = function(stack)
	print stack.top
end function
print "before"  // expect: before
report new Stack
print "after"
