// A module that does not compile.
if true
