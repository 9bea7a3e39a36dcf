print [file.makedir("d"), file.makedir("d"), file.makedir("no/d"), file.makedir]  // expect: [1, 0, 0, null]
print [file.exists("d"), file.exists("e"), file.exists(""), file.exists]          // expect: [1, 0, 0, null]

file.writeLines "z", "text"
print [file.copy("z", "d"), file.copy("z", "d/a"), file.copy("none", "d")]  // expect: [1, 1, 0]
print [file.copy("z", "./z"), file.readLines("z")]                          // expect: [0, ["text"]]
print [file.move("d/a", "d/m"), file.move("d/a", "d/m")]                    // expect: [1, 0]
print [file.children("d"), file.children("none")]                           // expect: [["m", "z"], []]

about = file.info("d/m")
print [about.isDirectory, about.size, about.path == file.curdir + "/d/m"]  // expect: [0, 5, 1]
print abs(_dateVal(about.date) - _dateVal) < 7200                          // expect: 1
print [file.info.isDirectory, file.info("none")]                           // expect: [1, null]

// The current folder holds for files, commands and imports.
print [file.setdir("d"), file.setdir("m"), file.name(file.curdir), file.children]  // expect: [1, 0, "d", ["m", "z"]]
print exec("cat m").output                                                         // expect: text
file.writeLines "here.ms", "return 7"
env.MS_IMPORT_PATH = "."
import "here"
print here  // expect: 7

file.setdir ".."
print [file.delete("d"), file.delete("d/m"), file.delete("d/m")]       // expect: [0, 1, 0]
print [file.delete("d/z"), file.delete("d/here.ms"), file.delete("d")]  // expect: [1, 1, 1]
