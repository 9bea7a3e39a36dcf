print exec("echo a; echo b >&2; exit 3")     // expect: {"output": "a", "errors": "b", "status": 3}
print exec("kill -TERM $$").status           // expect: 143
print exec("exec sleep 100", 0.05)           // expect: {"output": "", "errors": "Timed out", "status": 124}

// Neither pipe fills up while the other is read.
both = exec("head -c 300000 /dev/zero >&2; head -c 200000 /dev/zero")
print [both.output.len, both.errors.len]  // expect: [200000, 300000]
