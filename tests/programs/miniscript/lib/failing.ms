// A module whose function fails.
first = function(items)
	return items[0]
end function
