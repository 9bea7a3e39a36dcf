print env.MS_IMPORT_PATH                 // expect: $MS_SCRIPT_DIR:$MS_SCRIPT_DIR/lib:$MS_EXE_DIR/lib
print file.name(env.MS_SCRIPT_DIR)       // expect: shell
print env.hasIndex("MS_EXE_DIR")         // expect: 1

// Commands see every assignment, also one from hot code.
for i in range(1, 3000)
	env.ROUND = i
	env["TWICE"] = 2 * i
end for
print [env.ROUND, exec("echo $ROUND $TWICE").output]  // expect: [3000, "3000 6000"]

freeze env
env.ROUND = 0  // error: type-error
