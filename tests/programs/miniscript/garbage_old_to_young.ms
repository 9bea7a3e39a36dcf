// A new object stays alive when only an old list or map points to it, whichever way it was stored there.
// Each way has a container of its own, so that no other store has the collector look into it.
Node = {}
prototype = {"shared": null}
child = new prototype
old = {}
for name in "item pushed inserted front replaced sorted".split
	old[name] = [null]
end for
old.front = range(17)
old.large = range(2000)
old.largeTexts = range(2000)
old.field = {"value": null}
old.overwritten = {"value": null}
old.named = {1: 1, "value": null}
old.inOrder = {0: null, 1: null}
old.indexed = {}
old.added = {}
for i in range(100, 2000, 100); old.indexed[i] = i; old.added[i] = i; end for
for name in "keyed byList byPush".split; old[name] = {}; end for
old.swapped = {"value": 0}
old.records = []
old.children = []
for i in range(0, 79); old.records.push {"a": 1}; old.children.push new Node; end for
longText = "ab" * 200
old.texts = []
for i in range(0, 79); old.texts.push {}; end for

makeCell = function
	held = null
	set = function(value); outer.held = value; end function
	get = function; return held; end function
	return {"set": @set, "get": @get}
end function
cell = makeCell

store = function(n)
	old.item[0] = [n]
	// A large list is not looked into for the sake of a few stores.
	old.large[n] = [n]
	old.largeTexts[n] = longText + "." + n
	old.pushed.pull; old.pushed.push [n]
	old.inserted.pop; old.inserted.insert 0, [n]
	old.front.pop; old.front.insert 0, [n]
	old.replaced[0] = 0; old.replaced.replace 0, [n]
	old.sorted[0] = [n]; old.sorted.sort; old.sorted.shuffle
	old.field.value = [n]
	old.overwritten["?value"[1:]] = [n]
	old.named.value = [n]
	old.inOrder[1] = [n]
	old.indexed[700] = [n]
	old.added[n + 3000] = [n]
	old.keyed["key " + n] = n
	old.byList[[n]] = n
	old.byPush.push "pushed " + n
	old.swapped.value = 0; old.swapped.replace 0, [n]
	old.records[n].b = [n]
	old.children[n].__isa = {"inherited": n}
	old.texts[n][longText + n] = n
	prototype.shared = [n]
	globals.latest = [n]
	cell.set [n]
end function

countLost = function(n)
	// Equal long keys come to share their bytes, and here one of them is new.
	found = [old.texts[n][longText + n], old.texts[n][longText + n]]
	lists = [old.item[0], old.pushed[-1], old.inserted[0], old.front[0], old.replaced[0], old.sorted[0]]
	lists += [old.field.value, old.overwritten.value, old.named.value, old.inOrder[1], old.indexed[700]]
	lists += [old.added[n + 3000], old.swapped.value, old.records[n].b, child.shared, latest, cell.get]
	lists.push old.large[n]
	found.push old.largeTexts[n][401:].val
	for list in lists; found.push list[0]; end for
	found += [old.keyed["key " + n], old.byList[[n]], old.children[n].inherited]
	lost = not old.byPush.hasIndex("pushed " + n)
	for number in found; lost += number != n; end for
	return lost
end function

lost = 0
latest = null
for n in range(0, 79)
	store n
	// In the later rounds a collection comes here, and other objects take the cells that it frees.
	if n >= 60 then
		for i in range(1, 20); garbage = [-1] * 2000; end for
		for i in range(1, 300); garbage = [-1]; end for
	end if
	lost += countLost(n)
end for
print lost  // expect: 0
lengths = 0
for texts in old.texts; lengths += texts.indexes[0].replace("ab", "").len; end for
print lengths  // expect: 150
