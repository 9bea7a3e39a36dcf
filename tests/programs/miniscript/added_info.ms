// From MiniScript 2: `info` describes a value.
print [info.type, info(1).type, info("").type, info(err("e")).type]  // expect: ["null", "number", "string", "error"]
print [info([]), info(frozenCopy({}))]  // expect: [{"type": "list", "frozen": 0}, {"type": "map", "frozen": 1}]
print [isFrozen(info(1)), info(err("e")).message]  // expect: [1, "e"]

scale = function(x, by=2)
	"Multiplies."
	return function
		return x * by
	end function
end function
about = info(@scale)
print [about.type, about.name, about.note, about.closure]  // expect: ["funcRef", "scale", "Multiplies.", 0]
print about.params  // expect: [{"name": "x", "default": null}, {"name": "by", "default": 2}]
print [info(scale(1)).closure, info(@round).name]  // expect: [1, "round"]
