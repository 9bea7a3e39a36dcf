//! `Engine::check`: all the errors of a text, and its warnings.

use std::io;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tierup::{Diagnostic, Engine, LoadError, Source};

use crate::support::marked_cases;

fn check(text: &str) -> Result<Vec<Diagnostic>, LoadError> {
    let engine = Engine::builder().module_loader(|name| match name {
        "setup" => Ok("import \"setup\"; globals.level = 1; private = 2".into()),
        _ => Err(io::ErrorKind::NotFound.into()),
    });
    engine.build().check(Source::miniscript(text), ["hosted"])
}

const WARNINGS: &str = r#"
score = 0
add = function(n)
    score = score + n
    ^ this reads the `score` outside the function, but assigns a new local variable
    = to change the one outside, write `globals.score`; to make a copy on purpose, `locals.score`
end function

counter = function
    count = 0
    return function
        count += 1
        ^ this fails, since `count` is not one of this function's own variables
        = to change the one outside, write `outer.count`
    end function
end function

total = 1
print {}.totl + totl + totl
                ^ nothing defines `totl`
                = did you mean `total`?

a = function(deep)
    b = function
        c = function
            return deep
                   ^ nothing defines `deep`
        end function
    end function
end function

import "setup"
print level + private
              ^ nothing defines `private`

f = function(x)
    if x then return 1 else return 2
    print x
    ^ this code is unreachable
    = the statement on line 2 never goes on to the next
    print x
end function

for i in [1]
    continue; print i
              ^ this code is unreachable
end for

while true
    while true; break; end while
end while
print 1
^ this code is unreachable

x = 1
if x then x == 0
            ^ the result of this comparison is not used
            = to assign, write `=`
"#;

#[test]
fn each_likely_mistake_gets_one_warning() {
    for case in marked_cases(WARNINGS) {
        let warnings = check(&case.source).unwrap();
        let [warning] = &warnings[..] else {
            panic!("{}\n{warnings:?}", case.source);
        };
        let span = warning.span.as_ref().unwrap();
        assert_eq!(
            (span.line, span.column, warning.message.as_str()),
            (case.line, case.column, case.message)
        );
        assert!(
            case.help
                .is_none_or(|help| warning.help.as_deref() == Some(help)),
            "{warning:?}"
        );
    }
}

#[test]
fn what_could_be_right_gets_none() {
    for text in [
        "print hosted + abs(1)",
        "f = function; return later; end function; later = 1",
        "f = function; globals.made = 1; end function; print made",
        "f = function; outer[\"made\"] = 1; end function; print made",
        "globals[input] = 1; print anything",
        "fill = function(scope); end function; fill locals; print anything",
        "if globals.hasIndex(\"debug\") then print debug",
        "import \"missing\"; print anything",
        "import input; print anything",
        "for x in [1]; print __x_idx; end for",
        "m = {}; m.f = function; return [self, super]; end function",
        "n = 1; f = function(n); n = n + 1; end function",
        "n = 1; f = function; locals.n = n + 1; n = n + 1; end function",
        "while true; if rnd then break; end while; print 1",
        "f = function(x); if x then return 1; return 2; end function",
    ] {
        assert_eq!(check(text).unwrap(), [], "{text}");
    }
}

#[test]
fn each_mistake_is_one_error() {
    for (text, lines) in [
        ("x = = 1\nprint 2\ny = (3\nz = \"4\nprint 5", &[1, 3, 4][..]),
        (
            "if x = 1 then\n  print )\nelse if y\n  print 1\nend if\nprint )",
            &[1, 2, 3, 6],
        ),
        (
            "for 1 in xs\n  break\nend for\nwhile x:\n  continue\nend while",
            &[1, 4],
        ),
        (
            "f = function(a b)\n  return )\nend function\nbreak",
            &[1, 2, 4],
        ),
        ("xs = [1 2,\n  3,\n  4]\nprint )", &[1, 4]),
        // The wrong word, a missing `end`, and one too many.
        ("for x in xs\n  print x\nend while\nprint )", &[3, 4]),
        (
            "f = function\n  if x then\n    print x\nend function\nprint )",
            &[4, 5],
        ),
        (
            "for x in xs\n  if x then print x\n  end if\nend for\nprint )",
            &[3, 5],
        ),
    ] {
        let error = check(text).unwrap_err();
        let line = |it: &Diagnostic| it.span.as_ref().unwrap().line;
        assert_eq!(
            error.diagnostics().iter().map(line).collect::<Vec<_>>(),
            lines,
            "{text}\n{error:?}"
        );
    }
}

#[test]
fn a_text_of_nothing_but_mistakes_ends() {
    for piece in [
        "else\n",
        " end if\n",
        "if\n",
        "f = function(\n",
        "(",
        "for\n  end if\n",
    ] {
        assert!(check(&format!("while 1\n{}", piece.repeat(20_000))).is_err());
    }
}

const TOKENS: &str = "if then else end for in while function return break not new x f.g @ 1 \"s\" \" ( ) [ ] { } , : . = == + - ; \n \n \n\t";

proptest! {
    #![proptest_config(Config { cases: 5000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn checking_finds_what_compiling_finds(
        tokens in prop::collection::vec(prop::sample::select(Vec::from_iter(TOKENS.split(' '))), 0..25)
    ) {
        let text = tokens.join(" ");
        match (Engine::default().compile(Source::miniscript(&text)), check(&text)) {
            (Ok(_), Ok(_)) => {}
            (Err(first), Err(all)) => prop_assert!(all.diagnostics().contains(&first.diagnostics()[0])),
            other => prop_assert!(false, "{other:?}"),
        }
    }
}
