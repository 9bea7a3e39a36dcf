// A module that imports another.
import "answer"
half = answer / 2
