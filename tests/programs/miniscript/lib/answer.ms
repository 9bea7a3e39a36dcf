// A module that gives a value of its choice.
return 42
