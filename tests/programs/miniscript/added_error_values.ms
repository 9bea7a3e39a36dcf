// From MiniScript 2: an error is a value, which operators and pure intrinsics pass on.
// message: disk full (nothing uses this error value)
full = err("disk full")
failed = err("cannot save", full)
print [failed.message, failed.inner.message, full.inner]  // expect: ["cannot save", "disk full", null]
print full.stack  // expect: ["(current program) line 3"]
print [err.message, err(404).message]  // expect: ["", "404"]

special = full.err("quota reached")
print [special isa full, special isa error, full isa special, full isa map]  // expect: [1, 1, 0, 0]
print [full == full, full == err("disk full"), full != failed]  // expect: [1, 0, 1]

results = [full + 1, "a" + full, 2 ^ full, -full, not full, full < 1, 1 and full, full[0], full[1:], abs(full)]
print results == [full] * 10  // expect: 1
print [full or "fallback", {full: "as a key"}[full]]  // expect: ["fallback", "as a key"]
if full or 1 then print "or recovers"  // expect: or recovers
if full < 1 or 1 then print "after a comparison too"  // expect: after a comparison too

save = function
	return full
end function
kept = save
save  // error here: runtime-error
