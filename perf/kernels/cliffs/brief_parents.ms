// Maps that are parents only for a moment: each round makes a chain of scopes, looks through it, changes it and drops it.
defaults = {"size": 10, "indent": 0}
defaults.width = function
	return self.size * 2 + self.indent
end function

layOut = function(i)
	page = new defaults
	page.size = i % 5 + 8
	paragraph = new page
	if i % 3 then paragraph.indent = 4
	word = new paragraph
	width = word.width
	// A parent gains a key after a lookup has passed through it.
	paragraph.size = 12
	return width + word.width + page.width
end function

total = 0
for i in range(1, val(input))
	total += layOut(i)
end for
print total
