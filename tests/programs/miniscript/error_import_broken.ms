// message: the module "broken" does not compile: line 2, column 8: expected `then`
import "broken"  // error here: import-error
