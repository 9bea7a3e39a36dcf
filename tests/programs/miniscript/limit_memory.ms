// flags: --max-memory 1M
text = "x"
while true
	text += text  // error here: memory
end while
