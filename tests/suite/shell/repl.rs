//! The REPL with piped input. `terminal` has what needs a person.

use crate::cli::{Desk, Done};

fn repl(input: &str) -> Done {
    Desk::with(&[]).run("repl", input)
}

#[test]
fn values_are_echoed_and_the_last_is_kept() {
    let done = repl(
        "x = 6\nx * 7\n_ + 1\n\nprint \"a\"\n[_, \"b\"]\nif x then \"yes\" else \"no\"\n[].pop\n_",
    );
    assert_eq!((done.code, done.err.as_str()), (0, ""));
    assert_eq!(done.out, "42\n43\na\n[43, \"b\"]\nyes\nyes\n");
}

#[test]
fn an_entry_goes_on_until_it_is_complete() {
    let done = repl(
        "f = function(xs)\r\n\tfor x in xs\r\n\r\n\t\tprint x\r\n\tend for\r\nend function\r\nf [1,\n2]\n3 +\n4\n",
    );
    assert_eq!((done.out.as_str(), done.err.as_str()), ("1\n2\n7\n", ""));
}

#[test]
fn variables_survive_errors_and_the_exit_code_is_0() {
    let done =
        repl("f = function\nreturn nope\nend function\nx = 1; f; x = 2\nx = = 3\nx\nif x then");
    assert_eq!((done.code, done.out.as_str()), (0, "1\n"));
    for part in [
        "2 | return nope",
        "at <input 1>:2 in f",
        "<input 3>:1:5",
        "never closed",
    ] {
        assert!(done.err.contains(part), "{part}: {done:?}");
    }
}

#[test]
fn the_rest_of_a_faulty_block_does_not_run() {
    let done = repl("if false then\nx = = 1\nprint \"ran\"\nend if\n\"next\"");
    assert_eq!(
        (done.out.as_str(), done.err.matches("error").count()),
        ("next\n", 1)
    );
}

#[test]
fn input_takes_the_next_line_and_exit_leaves() {
    let done = repl("name = input\nAda\nname\nexit 5\nprint 1");
    assert_eq!((done.code, done.out.as_str()), (5, "Ada\n"));
}

#[test]
fn a_script_leaves_its_variables_to_the_repl_even_if_it_fails() {
    let desk = Desk::with(&[
        ("a.ms", "x = shellArgs[1]; print \"ran\"; nope"),
        ("leave.ms", "exit 4"),
    ]);
    let done = desk.run("-i a.ms one", "x");
    assert!(
        done.code == 0 && done.out == "ran\none\n" && done.err.contains("a.ms:1"),
        "{done:?}"
    );
    let done = desk.run("-i leave.ms", "1");
    assert_eq!((done.code, done.out.as_str()), (4, ""));
}

#[test]
fn the_timeout_is_for_each_entry() {
    let done = Desk::with(&[]).run("repl --timeout 200ms", "x = 1; while true; end while\nx");
    assert!(
        done.out == "1\n" && done.err.contains("limit[timeout]"),
        "{done:?}"
    );
}

#[test]
#[cfg(feature = "jit")]
fn a_typed_function_is_compiled() {
    let input =
        "f = function(n)\nwhile n > 0; n -= 1; end while\nreturn \"done\"\nend function\nf 1e7";
    let done = Desk::with(&[]).run("repl --stats", input);
    assert!(
        done.out == "done\n" && done.err.contains("f (<input 1>:"),
        "{done:?}"
    );
}
