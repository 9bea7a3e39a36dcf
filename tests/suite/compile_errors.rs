//! What the compiler of MiniScript source says about a mistake, and where. Each case has a `^` under the
//! first character that the error points at, followed by the message, and then any help after a `=`.

use tierup::{Engine, LoadError, Source};

use crate::support::marked_cases;

fn compile(text: &str) -> Result<(), LoadError> {
    Engine::default()
        .compile(Source::miniscript(text))
        .map(drop)
}

fn check(cases: &str) {
    for case in marked_cases(cases) {
        let error = compile(&case.source).expect_err(&case.source);
        let [found] = error.diagnostics() else {
            panic!("{error}");
        };
        let span = found.span.as_ref().unwrap();
        assert_eq!(
            (
                span.line,
                span.column,
                found.message.as_str(),
                found.help.as_deref()
            ),
            (case.line, case.column, case.message, case.help),
            "{}",
            case.source
        );
    }
}

#[test]
fn bad_tokens() {
    check(
        r#"
print "open
      ^ this string is never closed
      = end it with `"` on the same line; a quote inside a string is written `""`

x = 2e
    ^ `2e` is not a number
    = numbers look like `42`, `0.5` or `1e-3`

x = 'a'
    ^ MiniScript has no `'`
    = write strings between double quotes: "text"

x = !ready
    ^ MiniScript has no `!`
    = write `not`

x = a && b
      ^ MiniScript has no `&`
      = write `and`, or `bitAnd(a, b)` for bits

x = a || b
      ^ MiniScript has no `|`
      = write `or`, or `bitOr(a, b)` for bits

x = 1 # note
      ^ MiniScript has no `#`
      = a comment starts with `//`

x = a ~= b
      ^ MiniScript has no `~`
      = to test that two values differ, write `!=`

x = a ? 1 : 2
      ^ MiniScript has no `?`
      = write `if ... then ... else ...`

x = $5
    ^ MiniScript has no `$`
"#,
    );
}

#[test]
fn missing_values() {
    check(
        r#"
n++
  ^ expected a value, found `+`
  = to add one, write `+= 1`

x = --n
     ^ expected a value, found `-`
     = to subtract one, write `-= 1`; to negate twice, use parentheses

x = 2 ** 8
       ^ expected a value, found `*`
       = to raise to a power, write `^`

/* note */
^ expected a value, found `/`
= a comment starts with `//`

x = 1 /* note */
       ^ expected a value, found `*`
       = a comment starts with `//`

x = a <> b
       ^ expected a value, found `>`
       = to test that two values differ, write `!=`

x = a !== b
        ^ expected a value, found `=`
        = to test that two values differ, write `!=`

x = a === b
        ^ expected a value, found `=`
        = to compare two values, write `==`

x = 1 << 4
       ^ expected a value, found `<`
       = to shift bits, multiply or divide by a power of 2

return = 1
       ^ expected a value, found `=`
       = a keyword cannot be used as a name

a, b = 1, 2
 ^ expected a value, found `,`
 = assign one variable at a time

x := 1
  ^ expected a value, found `:`
  = to assign, write `=`

x = 1
+ 2
^ expected a value, found `+`
= to continue a line, break it after the operator, not before

x = 1
}
^ expected a value, found `}`
= a block ends with `end if`, `end for`, `end while` or `end function`

x = 1 + not y
        ^ expected a value, found `not`
        = put parentheses around this operand

x = while
    ^ expected a value, found `while`
    = a keyword cannot be used as a name

x =
   ^ expected a value, found the end of the file
   = a value is a number, a string, a name, a list or a map

x = 1 +
       ^ expected a value, found the end of the file
       = a value is a number, a string, a name, a list or a map
"#,
    );
}

#[test]
fn words_from_other_languages() {
    check(
        r#"
if a then
elif b then
^ MiniScript has no `elif`
= write `else if`
end if

def twice(x):
^ MiniScript has no `def`
= a function is written `name = function(a, b)`, and ends with `end function`

var x = 1
^ MiniScript has no `var`
= a variable needs no declaration: write `name = value`

foreach x in items
^ MiniScript has no `foreach`
= a loop is written `for i in range(1, 10)` or `for item in items`

If a then
^ MiniScript has no `If`
= keywords are written in lower case

x = a AND b
      ^ expected the end of the statement, found `AND`
      = keywords are written in lower case

x = NOT a
        ^ expected the end of the statement, found `a`
        = keywords are written in lower case

if a Then print 1
     ^ expected `then`, found `Then`
     = keywords are written in lower case

x = a mod 2
      ^ expected the end of the statement, found `mod`
      = for the remainder, write `%`

x = a in items
      ^ expected the end of the statement, found `in`
      = to look for a value, write `items.indexOf(x) != null`; for a key, `map.hasIndex(x)`

if a in items then print 1
     ^ expected `then`, found `in`
     = to look for a value, write `items.indexOf(x) != null`; for a key, `map.hasIndex(x)`

if a is null then print 1
     ^ expected `then`, found `is`
     = to compare two values, write `==`; to test a value's type, `isa`

if a not in items then print 1
     ^ expected `then`, found `not`
     = `not` goes before a whole condition; to test that two values differ, write `!=`

if a => 1 then print 1
     ^ MiniScript has no `=>`
     = write `>=`

while a =< 1
        ^ MiniScript has no `=<`
        = write `<=`

f = (x) => x
        ^ expected the end of the statement, found `=`
        = a function is written `name = function(a, b)`, and ends with `end function`

int x = 1
      ^ expected the end of the statement, found `=`
      = a name is one word that starts with a letter or `_`, and needs no type before it

2nd = 1
    ^ expected the end of the statement, found `=`
    = a name is one word that starts with a letter or `_`, and needs no type before it

print "a \"b\" c"
           ^ expected the end of the statement, found `b`
           = a backslash is an ordinary character; a quote inside a string is written `""`

print “two words”
           ^ expected the end of the statement, found `words”`
           = write strings between straight double quotes (")

repeat
^ a statement cannot start with `repeat`
= MiniScript's loops are `while` and `for`
"#,
    );
}

#[test]
fn statements_that_go_on() {
    check(
        r#"
x = y = 1
      ^ expected the end of the statement, found `=`
      = a statement has one assignment at most; to compare two values, write `==`

x = items [0]
          ^ expected the end of the statement, found `[`
          = to index, leave out the space before `[`

x = (1))
       ^ expected the end of the statement, found `)`
       = no bracket is open here

x = 1 else
      ^ expected the end of the statement, found `else`
      = `else` needs an `if` before it on this line, or a line of its own

x = sqrt 4
         ^ expected the end of the statement, found `4`
         = an operator or a comma may be missing; inside an expression, a call needs parentheses: `f(x)`

x = 1 return
      ^ expected the end of the statement, found `return`
      = start the next statement on a new line, or after `;`

f = function(x) return x
                ^ expected the end of the statement, found `return`
                = a function's body starts on a new line, or after `;`
"#,
    );
}

#[test]
fn statements_that_cannot_start() {
    check(
        r#"
x = a
or b
^ a statement cannot start with `or`
= to continue a line, break it after the operator, not before

then print 1
^ a statement cannot start with `then`
= `then` belongs on the line of its `if`

new Shape
^ a statement cannot start with `new`
= assign the new object to a variable: `x = new Parent`

null = 1
^ a statement cannot start with `null`
= a keyword cannot be used as a name

end = 1
^ `end` cannot be assigned to
= a keyword cannot be used as a name

if a then
end = 1
^ `end` cannot be assigned to
= a keyword cannot be used as a name

5 = 3
  ^ only a variable, a field or an item can be assigned to
  = if this is no assignment: to compare two values, write `==`

f(x) = 3
     ^ only a variable, a field or an item can be assigned to
     = if this is no assignment: to compare two values, write `==`

items[1:] = []
          ^ only a variable, a field or an item can be assigned to
          = if this is no assignment: to compare two values, write `==`

break
^ `break` is not inside a loop
= it needs a `for` or a `while` of the same function around it; to leave a function, write `return`

while a
f = function
continue
^ `continue` is not inside a loop
= it needs a `for` or a `while` of the same function around it; to leave a function, write `return`
"#,
    );
}

#[test]
fn headers() {
    check(
        r#"
if a = 1 then print 1
     ^ `=` assigns, and cannot stand in a condition
     = to compare two values, write `==`

while a = 1
        ^ `=` assigns, and cannot stand in a condition
        = to compare two values, write `==`

if a
    ^ expected `then`, found the end of the file
    = write `then` after the condition: `if x > 0 then`

if a:
    ^ expected `then`, found `:`
    = write `then` after the condition: `if x > 0 then`

while a then
        ^ expected the end of the statement, found `then`
        = nothing follows a loop's header: the body starts on the next line

while a do
        ^ expected the end of the statement, found `do`
        = nothing follows a loop's header: the body starts on the next line

for i in items:
              ^ expected the end of the statement, found `:`
              = nothing follows a loop's header: the body starts on the next line

for i in 1 to 9
           ^ expected the end of the statement, found `to`
           = a loop is written `for i in range(1, 10)` or `for item in items`

for (i = 0; i < 9; i += 1)
    ^ expected the name of the loop's variable, found `(`
    = a loop is written `for i in range(1, 10)` or `for item in items`

for i = 1 to 9
      ^ expected `in`, found `=`
      = a loop is written `for i in range(1, 10)` or `for item in items`

for i in null
         ^ a `for` needs a list, a string or a map to go through

function twice(x)
         ^ a function gets its name by assignment
         = write `twice = function(...)`

f = function x
             ^ expected `(` or the end of the line, found `x`
             = a function is written `name = function(a, b)`, and ends with `end function`

f = function(1)
             ^ expected a parameter's name, found `1`
             = parameters are written `function(a, b=2)`

f = function(x=y)
               ^ a parameter's default must be a constant
               = leave the default out, and set the parameter in the function if it is null

f(function(a), function(b))
               ^ two functions of one statement are waiting for their bodies
               = write each body and its `end function` right after the parameters
"#,
    );
}

#[test]
fn blocks() {
    check(
        r#"
if a then
else print 1
     ^ expected the end of the statement, found `print`
     = in a block `if`, the statements after `else` start on a new line

if a then
else:
    ^ expected the end of the statement, found `:`
    = nothing follows `else` on its line

if a then
else if b then print 1
               ^ expected the end of the statement, found `print`
               = in a block `if`, the statements after `then` start on a new line

if a then print 1 end if
                  ^ expected the end of the statement, found `end`
                  = an `if` on a single line needs no `end if`

if a then for i in items
          ^ a single-line `if` cannot contain a whole `for` block
          = end the line after `then`, and close the `if` with `end if`

if a then if b then
          ^ a single-line `if` cannot contain a whole `if` block
          = end the line after `then`, and close the `if` with `end if`
end if

if a then print 1
else
^ this `else` has no `if`
= an `if` with a statement after `then` ends with its line

if a then print 1
end if
^ this `end if` has no `if` to close
= an `if` with a statement after `then` ends with its line

end for
^ this `end for` has no `for` to close

end
^ this `end` has no block to close

while a
^ this `while` is never closed
= write `end while` after its last statement
print 1

if a then
else
else
^ the `if` on line 1 already has its `else`
= the plain `else` must be the last branch

if a then
for i in items
else
^ this `else` is inside a `for`, and has no `if` there
= the `for` on line 2 needs an `end for` first

while a
if b then
end while
^ `end while` cannot close an `if`
= the `if` on line 2 needs an `end if` first

f = function
end for
^ `end for` cannot close a `function`
= the `function` on line 1 needs an `end function` first

for i in items
end
^ `end` must say what it closes
= write `end for` to close the `for` on line 1

if a then
endif
^ `endif` does not close the `if` on line 1
= write `end if`

if a then
End If
^ `End` does not close the `if` on line 1
= write `end if`

for i in items
next i
^ `next` does not close the `for` on line 1
= write `end for`

while a
wend
^ `wend` does not close the `while` on line 1
= write `end while`

for i in items
next
if a then
^ this `if` is never closed
= write `end if` after its last statement

while a
^ this `while` is never closed
= write `end while` after its last statement
next
"#,
    );
}

#[test]
fn brackets_and_dots() {
    check(
        r#"
x = (1 + 2
          ^ expected `)`, found the end of the file
          = the `(` on line 1 is still open

x = (1, 2)
      ^ expected `)`, found `,`
      = the `(` on line 1 is still open; if these are arguments, leave out the space before the `(`

x = [1 2]
       ^ expected `,` or `]`, found `2`
       = the `[` on line 1 is still open; an operator or a comma may be missing

x = [1,
2
 ^ expected `,` or `]`, found the end of the line
 = the `[` on line 1 is still open; a line goes on only after a comma, also when just the `]` follows
]

print(a = 1)
        ^ expected `,` or `)`, found `=`
        = to compare two values, write `==`

x = {"a" = 1}
         ^ expected `:` after the key, found `=`
         = a map is written `{"key": value}`

x = range.end
          ^ the keyword `end` cannot follow a dot
          = write `["end"]` instead

x = "a" .. "b"
         ^ expected a name after the dot, found `.`
         = to join strings, write `+`

x = items.(0)
          ^ expected a name after the dot, found `(`
          = for any other key, use square brackets
"#,
    );
}

#[test]
fn a_control_character_is_shown_as_its_code() {
    check("x = \u{1}\n    ^ MiniScript has no `\\u{1}`");
}

#[test]
fn nesting_stops_at_200_levels() {
    let nestings = [
        ("x = ", "(", "1", ")"),
        ("x = ", "[", "1", "]"),
        ("x = ", "{1: ", "1", "}"),
        ("x = ", "abs(", "1", ")"),
        ("x = ", "not ", "1", ""),
        ("", "if 1 then\n", "x = 1", "\nend if"),
        ("", "while 0\n", "x = 1", "\nend while"),
        ("", "f = function\n", "x = 1", "\nend function"),
    ];
    for (start, open, middle, close) in nestings {
        let nested = |depth| [start, &open.repeat(depth), middle, &close.repeat(depth)].concat();
        assert_eq!(compile(&nested(200)), Ok(()), "{open}");
        let error = compile(&nested(201)).expect_err(open);
        assert_eq!(
            error.diagnostics()[0].message,
            "this is nested more than 200 levels deep"
        );
    }
}
