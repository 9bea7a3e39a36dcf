// message: cannot import "absent"
import "absent"  // error here: import-error
