// A module that imports itself.
import "endless"
