// What a script can find out about itself.
print version.indexes.sort  // expect: ["buildDate", "host", "hostInfo", "hostName", "miniscript"]
print [version.miniscript, version.host isa number, refEquals(version, version)]  // expect: ["1.6.2", 1, 1]
root = intrinsics["sqrt"]
print [root(16), intrinsics.hasIndex("print"), intrinsics.hasIndex("root")]  // expect: [4, 1, 0]

inner = function
	return stackTrace
end function
outside = function
	return inner
end function
print outside
// expect: ["(current program) line 8", "(current program) line 11", "(current program) line 13"]
