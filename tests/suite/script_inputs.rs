//! MiniScript source and its bytecode as files: encodings, sizes, depth, and input that is wrong.

use tierup::{Engine, LoadError, Program, Source, Tier, Vm};

use crate::script_embedding::on_each_tier;
use crate::support::repository;

fn compile(text: impl AsRef<[u8]>) -> Result<Program, LoadError> {
    Engine::default().compile(Source::miniscript(&text))
}

fn output(program: &Program) -> String {
    let mut script = program.instantiate();
    let _halted = script.run().unwrap();
    script.take_output()
}

#[test]
fn encodings_line_endings_and_a_first_line_for_the_shell_change_nothing() {
    let text = "// é\nif true then // ünï\n\tprint \"é\"\nend if\n";
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(bytes)
            .collect::<Vec<_>>()
    };
    let savings = [
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.trim_end().into(),
        format!("{text}\x1a").into(),
        format!("\u{feff}{text}").into(),
        text.replace("// é", "#!/usr/bin/env tierup").into(),
        text.replace("// é", "\u{feff}#!tierup").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ];
    let clean = compile(text).unwrap().to_bytecode();
    for saved in savings {
        assert_eq!(
            compile(&saved).unwrap().to_bytecode(),
            clean,
            "{}",
            saved.escape_ascii()
        );
    }
    assert!(
        compile(b"print \"\xe9\"")
            .unwrap_err()
            .to_string()
            .contains("UTF-8")
    );
    assert!(compile(clean).unwrap_err().to_string().contains("bytecode"));
}

/// A host's thread may have little stack.
fn on_a_small_stack(work: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new()
        .stack_size(256 << 10)
        .spawn(work)
        .unwrap()
        .join()
        .unwrap();
}

#[test]
fn nesting_is_allowed_up_to_its_limit_and_refused_beyond() {
    on_a_small_stack(|| {
        for (before, open, inside, close) in [
            (
                "x = 1; print ",
                "(x or x and x isa x < x + x * x ^ ",
                "1",
                ")",
            ),
            ("print ", "[", "", "]"),
            ("print ", "{1: ", "1", "}"),
            ("print ", "abs(", "1", ")"),
            ("x = [0]; print ", "x[", "0", "]"),
            ("print ", "not ", "1", ""),
            ("", "if 1 then ", "print 1", ""),
            ("", "if 1 then\n", "print 1\n", "end if\n"),
            ("", "for i in [1, 2]\n", "print 1; return\n", "end for\n"),
            ("print 1\n", "f = function\n", "", "end function\n"),
        ] {
            let text = |depth: usize| {
                format!(
                    "{before}{}{inside}{}",
                    open.repeat(depth),
                    close.repeat(depth)
                )
            };
            for depth in (1..40).chain([199]) {
                assert_ne!(output(&compile(text(depth)).unwrap()), "", "{open}");
            }
            for depth in [201, 100_000] {
                let refusal = compile(text(depth)).unwrap_err().to_string();
                assert!(
                    refusal.contains("nested more than 200"),
                    "{open}: {refusal}"
                );
            }
        }
        let default = format!(
            "f = function(x={}{}); return x.len; end function; print f",
            "[".repeat(199),
            "]".repeat(199)
        );
        assert_eq!(output(&compile(default).unwrap()), "1\n");
    });
}

#[test]
fn nothing_that_a_person_could_write_is_too_long() {
    /// More than 16 bits count.
    const MANY: usize = 66_000;
    let repeated = |item: &dyn Fn(usize) -> String, separator| {
        (0..MANY).map(item).collect::<Vec<_>>().join(separator)
    };
    let last = MANY - 1;
    let assignments = repeated(&|n| format!("v{n} = {n}"), "\n");
    let texts = [
        format!("{assignments}\nprint v{last}"),
        format!(
            "f = function\n{assignments}\nfor i in [1, 2, 3]; v0 += v{last} / 3; end for; return v0\nend function\nprint f"
        ),
        format!("print {} - 1", repeated(&|_| "1".into(), " + ")),
        format!("print [{}][-1]", repeated(&|n| n.to_string(), ", ")),
        format!(
            "print {{{}}}.k{last}",
            repeated(&|n| format!("\"k{n}\": {n}"), ", ")
        ),
        format!(
            "x = {last}\n{}\nend if",
            repeated(&|n| format!("if x == {n} then\nprint x\n"), "else ")
        ),
        format!(
            "m = {{\"n\": {last}}}; m.m = m; print m{}.n",
            ".m".repeat(MANY)
        ),
    ];
    on_a_small_stack(move || {
        for text in texts {
            let program = Engine::builder()
                .tier(Tier::Interp)
                .build()
                .compile(Source::miniscript(&text))
                .unwrap();
            assert_eq!(output(&program), format!("{last}\n"), "{}", &text[..30]);
        }
    });
}

#[test]
fn deep_recursion_takes_none_of_the_hosts_stack() {
    on_a_small_stack(|| {
        let text = "f = function(n); if n then return f(n - 1) + 1 else return 0; end function; print f(150000)";
        for program in on_each_tier(&Engine::builder(), text) {
            assert_eq!(output(&program), "150000\n");
        }
    });
}

#[test]
fn source_that_is_cut_off_or_damaged_gives_an_error_or_a_program() {
    let text = std::fs::read(repository("examples/queens.ms")).unwrap();
    let mut random = fastrand::Rng::with_seed(12);
    for end in 0..text.len() {
        crate::fuzzed::source(&text[..end]);
        let mut damaged = text.clone();
        damaged[end] = *random.choice(b"()[]{}\".,:;@=-\n e\xc3\0").unwrap();
        crate::fuzzed::source(&damaged);
    }
}

#[test]
fn bytecode_that_is_cut_off_or_damaged_gives_an_error_or_a_program() {
    let bytes = std::fs::read(repository("tests/released/queens.v2.msb")).unwrap();
    let mini = Vm::ALL.iter().position(|&vm| vm == Vm::Mini).unwrap() as u8;
    let mut random = fastrand::Rng::with_seed(12);
    for at in 8..bytes.len() {
        let cut = Engine::default().compile(Source::bytecode(Vm::Mini, &bytes[..at]));
        assert!(cut.unwrap_err().to_string().contains("cut short"));
        let mut damaged = [&[mini], &bytes[..]].concat();
        damaged[1 + at] = if random.bool() {
            random.u8(..12)
        } else {
            random.u8(..)
        };
        crate::fuzzed::loaders(&damaged);
    }
}

#[test]
fn the_verifier_refuses_what_the_tiers_could_not_run_safely() {
    for (body, fault) in [
        ("", "runs off its end"),
        ("LOAD r0, 1", "runs off its end"),
        ("RETURN r0", "r0 may be read while"),
        ("LOAD r1, 1 / RETURN r1", "a temporary below it"),
        (
            "GLOBALS r0 / BR r0, skip / LOAD r1, 1 / skip: RETURN r1",
            "may be read while",
        ),
        (
            "GLOBALS r0 / LOAD r1, 1 / CALL r0, r0, r1, 0 / RETURN r1",
            "over r1, which is still needed",
        ),
        (".optional \"x\" / RETURN r0", "may be unassigned"),
        (
            ".local \"x\" / LOAD r1, 1 / CALL r1, r1, r0, 1 / RETURN r1",
            "not temporaries",
        ),
        (
            ".local \"x\" / LOAD r1, 1 / LIST r1, r0, 2 / RETURN r1",
            "not all temporaries",
        ),
        (
            ".scope \"a\" / .scope \"b\" / GLOBALS r2 / RETURN r2",
            "a second scope",
        ),
        ("VAR r0, r0 / RETURN r0", "that is a temporary"),
        ("GLOBAL r0, 5 / RETURN r0", "not a string"),
        (
            "GLOBALS r0 / METHOD r0, r0, 0, \"len\" / RETURN r0",
            "without an object",
        ),
        (
            "GLOBALS r0 / FUNCREF r0, @main, r0 / RETURN r0",
            "the top level",
        ),
        (
            ".list \"a\", \"a\" / LOAD r0, 1 / LOAD r1, 1 / RECORD r0, r0, 2, k1 / RETURN r0",
            "different strings",
        ),
        (".map 1 / FAIL \"\"", "a key without a value"),
        (".param \"x\", 1 / RETURN r0", "cannot have parameters"),
        (".local \"x\" / .receiver \"self\" / RETURN r0", "only r0"),
        (
            ".local \"x\" / .param \"y\", 1 / RETURN r0",
            "comes after another variable",
        ),
        (
            "LOAD r4294967295, 1 / FAIL \"\"",
            "at most 16777216 registers",
        ),
        ("JUMP end / end:", "jumps out"),
        ("LOAD r0, k9", "there is no `k9`"),
        ("FEILD r0, r0, \"x\"", "did you mean `FIELD`"),
        ("RETURN", "takes 1 operand"),
    ] {
        let text = format!(".script\n@main:\n{}", body.replace(" / ", "\n"));
        let refusal = Engine::default()
            .compile(Source::assembly(Vm::Mini, &text))
            .unwrap_err()
            .to_string();
        assert!(refusal.contains(fault), "{body}: {refusal}");
    }
}
