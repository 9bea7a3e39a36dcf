//! How MiniScript source fails while it runs, on every tier. Each case has a `^` under the line that the
//! error names, followed by its kind and its message.

use std::time::Duration;

use tierup::{Engine, EngineBuilder, ErrorKind, RunError, Source, Tier, Vm};

use crate::support::marked_cases;

/// The error that the script ends with on each tier.
fn errors(settings: impl Fn() -> EngineBuilder, text: &str) -> Vec<RunError> {
    let tiers: &[Tier] = if Vm::Mini.has_jit() {
        &[Tier::Interp, Tier::Jit]
    } else {
        &[Tier::Interp]
    };
    let run = |&tier| {
        let program = settings()
            .tier(tier)
            .build()
            .compile(Source::miniscript(text));
        program.expect(text).instantiate().finish().expect_err(text)
    };
    tiers.iter().map(run).collect()
}

fn check(cases: &str) {
    for case in marked_cases(cases) {
        for error in errors(Engine::builder, &case.source) {
            let said = format!("{}: {}", error.kind().name(), error.message());
            let line = error.location().and_then(|at| at.line);
            assert_eq!(
                (line, said.as_str()),
                (Some(case.line), case.message),
                "{}",
                case.source
            );
        }
    }
}

#[test]
fn names() {
    check(
        r#"
print total
^ name-error: `total` is not defined

total = 1
print totl
^ name-error: `totl` is not defined; did you mean `total`?

print True
^ name-error: `True` is not defined; did you mean `true`?

print None
^ name-error: `None` is not defined; did you mean `null`?

sizes = 1
print size
^ name-error: `size` is not defined; did you mean `sizes`?

print Return
^ name-error: `Return` is not defined; did you mean `return`?

sleep 1
^ name-error: `sleep` is not defined; did you mean `wait`?

print a
^ name-error: `a` is not defined

print self
^ name-error: `self` is not defined; only a function that is called as `object.method` has it

f = function
print x
^ name-error: `x` is not defined; this function assigns it, but has not yet
x = 1
end function
f

print “word”
^ name-error: `“word”` is not defined; write strings between straight double quotes (")

print max(1, 2)
^ name-error: `max` is not defined; MiniScript has no such function, so compare the values with `if`

print int("1")
^ name-error: `int` is not defined; `val` reads a number from a string, and `floor` makes one whole

print type(1)
^ name-error: `type` is not defined; to test a value's type, write for example `x isa number`

import math
^ name-error: `math` is not defined; functions such as `sqrt` and `floor` need no prefix and no import

exit
^ name-error: `exit` is not defined; a `return` outside any function ends the program

print file
^ name-error: `file` is not defined; this host gives scripts no access to the system

count = 1
cuont += 1
^ name-error: `cuont` must be assigned before it is updated; did you mean `count`?

n = 1
f = function
n += 1
^ name-error: `n` is not a variable of this function; to change the one outside, write `globals.n`
end function
f

f = function(n)
g = function
n += 1
^ name-error: `n` is not a variable of this function; to change the one outside, write `outer.n`
end function
g
end function
f 1

locals = 1
^ runtime-error: `locals` cannot be assigned to; choose another name

f = function(outer)
^ runtime-error: `outer` cannot be assigned to; choose another name
end function
f
"#,
    );
}

#[test]
fn lookups() {
    check(
        r#"
print {"colour": 1}.color
^ key-error: the map has no key "color"; did you mean `colour`?

print {1: 2}[3]
^ key-error: the map has no key 3

print [].append(1)
^ key-error: a list has no method `append`; did you mean `push`?

print "a".toUpperCase
^ key-error: a string has no method `toUpperCase`; did you mean `upper`?

print (2.5).round
^ key-error: a number has no method `round`; write `round(x)`

print (2.5).pi
^ key-error: a number has no method `pi`

print (@len).name
^ key-error: a function has no method `name`

x = null
print x.name
^ type-error: cannot look up "name" in null

x = null
print x[0]
^ type-error: cannot look up 0 in null

print (@len)[0]
^ type-error: cannot look up 0 in a function

print [1, 2][2]
^ index-error: index 2 is out of range for a list of length 2

print "ab"[-3]
^ index-error: index -3 is out of range for a string of length 2

print [1][[0]]
^ type-error: the index of a list must be a number, not a list

m = {}
m.f = function
return super.f
^ type-error: cannot look up `super.f`: the map that has this method has no parent
end function
m.f

m = {}
m.__isa = m
print m.x
^ runtime-error: the chain of `__isa` parents forms a loop, or is more than 256 long

m = {}
m.__isa = m
print m[1]
^ runtime-error: the chain of `__isa` parents forms a loop, or is more than 256 long

m = {}
m.__isa = m
print m isa {}
^ runtime-error: the chain of `__isa` parents forms a loop, or is more than 256 long

for x in {1: 2}
^ index-error: a loop over a map cannot go on at position -8
__x_idx = -9
end for
"#,
    );
}

#[test]
fn stores() {
    check(
        r#"
x = [1]
x[1] = 2
^ index-error: index 1 is out of range for a list of length 1

x = [1]
x["0"] = 2
^ type-error: the index of a list must be a number, not a string

x = [1]
x.size = 2
^ type-error: cannot set `size` on a list; only a map has fields

x = "a"
x[0] = "b"
^ type-error: cannot set an item of a string

x = null
x.a = 1
^ type-error: cannot set `a` on null; only a map has fields

x = frozenCopy([1])
x[0] = 2
^ type-error: cannot change a frozen list

x = frozenCopy({})
x.a = 2
^ type-error: cannot change a frozen map
"#,
    );
}

#[test]
fn operators() {
    check(
        r#"
print [1] + 2
^ type-error: cannot add a number to a list

print {} + [1]
^ type-error: cannot add a list to a map

print "a" * "b"
^ type-error: cannot multiply a string by a string

print [1] / null
^ type-error: cannot divide a list by null

print new 5
^ type-error: `new` needs a map to inherit from, not a number

print new string
^ type-error: `new` cannot make a value of a built-in type; write one such as `"text"`

print new list
^ type-error: `new` cannot make a value of a built-in type; write one such as `[1, 2]`

print new number
^ type-error: `new` cannot make a value of a built-in type; write one such as `42`

print new funcRef
^ type-error: `new` cannot make a value of a built-in type; write one such as `function`

print new error
^ type-error: `new` cannot make a value of a built-in type; write one such as `err("message")`
"#,
    );
}

#[test]
fn calls() {
    check(
        r#"
f = function(a)
end function
f 1, 2
^ type-error: too many arguments: `f` takes 1, and was given 2

print (function; end function)(1)
^ type-error: too many arguments: an unnamed function takes none, and was given 1

print pi(1)
^ type-error: too many arguments: `pi` takes none, and was given 1

print [].push(1, 2)
^ type-error: too many arguments: `push` takes 1, and was given 2

x = 5
print x(1)
^ type-error: only a function takes arguments, and this is a number (5)

x = [1]
print x(0)
^ type-error: only a function takes arguments, and this is a list ([1]); to index it, write `[...]` with no space before

f = function(a)
end function
g = f
g 1
^ type-error: only a function takes arguments, and this is null; to store or pass a function without calling it, write `@name`
"#,
    );
}

#[test]
fn intrinsics() {
    check(
        r#"
print range(1, 2, 0)
^ range-error: the step of a `range` cannot be 0

for i in range(1, 2, 0 / 0)
^ range-error: the step of a `range` cannot be NaN
end for

insert {}, 0, 1
^ type-error: `insert` works on a list or a string, not on a map

[1].insert 3, 1
^ index-error: cannot insert at index 3 into a list of length 1

"a".insert -3, "b"
^ index-error: cannot insert at index -3 into a string of length 1

[1].insert "0", 1
^ type-error: `insert` needs a number as its index, not a string

remove 5, 1
^ type-error: `remove` works on a list, a map or a string, not on a number

[1].remove
^ type-error: cannot remove null from a list

[1].remove 1
^ index-error: index 1 is out of range for a list of length 1

[1].remove 0 / 0
^ index-error: index NaN is out of range for a list of length 1

replace 5, 1, 2
^ type-error: `replace` works on a list, a map or a string, not on a number

"a".replace "", "b"
^ range-error: `replace` cannot look for the empty string

import
^ import-error: `import` needs the name of a module: `import "name"`

import "anything"
^ import-error: cannot import "anything": this host offers no modules
"#,
    );
}

#[test]
fn error_values() {
    check(
        r#"
err "failed"
^ runtime-error: failed (nothing uses this error value)

if err("failed") then print 1
^ runtime-error: failed (an error value cannot be a condition)

while err("failed") < 1
^ runtime-error: failed (an error value cannot be a condition)
end while

for x in err("failed")
^ runtime-error: failed (a `for` cannot go through an error value)
end for

print err("failed").code
^ runtime-error: failed (an error value has no `code`)

e = err("failed")
e.message = "other"
^ type-error: cannot set `message` on an error; only a map has fields

e = err("failed")
e 1
^ runtime-error: failed (an error value cannot be called)

print new err("failed")
^ runtime-error: failed (`new` was given an error value)

wait err("failed")
^ runtime-error: failed (`wait` was given an error value)

m = {"err": error["err"]}
m.err "failed"
^ type-error: the method `err` works on an error, not on a map
"#,
    );
}

#[test]
fn a_name_with_an_invisible_space() {
    check(
        "print a\u{a0}b\n^ name-error: `a\u{a0}b` is not defined; it contains a space that is not an ordinary one",
    );
}

#[test]
fn one_operation_cannot_pass_the_memory_limit() {
    let operations = [
        r#"x = "ab" * 1e12"#,
        "x = [0] * 1e12",
        "x = range(1, 1e12)",
        // The step is too small to change the number.
        "x = range(1e17, 1e17 + 16, 1)",
        "x = ([text] * 1000).join",
        "x = str([text] * 1000)",
        r#"x = text.replace("a", text)"#,
        "x = (text * 20).values",
        r#"x = (text * 20).split("")"#,
        "x = (text * 20).indexes",
    ];
    for operation in operations {
        let text = format!("text = \"a\" * 10000\n{operation}");
        for error in errors(|| Engine::builder().max_memory(1 << 20), &text) {
            let line = error.location().and_then(|at| at.line);
            assert_eq!(
                (error.kind(), line),
                (ErrorKind::Memory, Some(2)),
                "{operation}"
            );
        }
    }
}

/// Left alone, each of these would take minutes or never end.
#[test]
fn a_timeout_ends_long_intrinsics_and_waits() {
    let scripts = [
        "wait 1e9",
        "wait 1 / 0",
        "while true; yield; end while",
        "row = [0] * 2e5; ([row + [1]] * 2e5).indexOf row + [2]",
        "row = [0] * 2e5; ([row + [1]] * 2e5).replace row + [2], 0",
        r#"text = "a" * 2e6; ([text + "b", text + "c"] * 1e5).sort"#,
    ];
    for script in scripts {
        for error in errors(
            || Engine::builder().timeout(Duration::from_millis(50)),
            script,
        ) {
            assert_eq!(error.kind(), ErrorKind::Timeout, "{script}");
        }
    }
}
