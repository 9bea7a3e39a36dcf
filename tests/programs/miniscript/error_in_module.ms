// error: index-error
// message: index 0 is out of range for a list of length 0
import "failing"
print failing.first([8])  // expect: 8
print failing.first([])
