//! Each limit from both sides, on every VM and tier that it applies to.

use std::time::Duration;

use tierup::{Engine, EngineBuilder, ErrorKind, Source, Status, Value, Vm};

use crate::embedding::{ENDLESS, on_each_tier};

/// How the program ends, which must be the same on every tier.
fn ending(settings: EngineBuilder, vm: Vm, text: &str) -> Result<Status, ErrorKind> {
    let run = |program: &tierup::Program| program.instantiate().run().map_err(|error| error.kind());
    let endings: Vec<_> = on_each_tier(settings, vm, text).iter().map(run).collect();
    assert!(
        endings.iter().all(|ending| *ending == endings[0]),
        "{vm}: {endings:?}\n{text}"
    );
    endings[0]
}

#[track_caller]
fn check_edge(
    limit: impl Fn(EngineBuilder, usize) -> EngineBuilder,
    [fails, passes]: [usize; 2],
    kind: ErrorKind,
    vm: Vm,
    text: &str,
) {
    let endings = [fails, passes].map(|size| ending(limit(Engine::builder(), size), vm, text));
    assert_eq!(endings, [Err(kind), Ok(Status::Halted)], "{vm}: {text}");
}

fn argon_call(callee: &str, arguments: &[&str]) -> String {
    let inserted = arguments
        .iter()
        .enumerate()
        .map(|(index, argument)| format!("{argument} / INSERT_ARG {index} / "));
    format!(
        "{callee} / INIT_CALL {} / {}CALL",
        arguments.len(),
        inserted.collect::<String>()
    )
}

/// Calls `f(depth, start)`, where `f(n, x)` is `f(n - 1, next)` until n is 0, and then `last`.
fn argon_recursion(depth: usize, start: &str, next: &str, last: &str) -> String {
    let less = argon_call(
        "LOAD_SUBTRACTION_FUNCTION",
        &["IDENTIFIER n", "LOAD_NUMBER r0, 1"],
    );
    let (inner, outer) = (
        argon_call("IDENTIFIER f", &[&less, next]),
        argon_call(
            "IDENTIFIER f",
            &[&format!("LOAD_NUMBER r0, {depth}"), start],
        ),
    );
    let body = format!(
        "IDENTIFIER n / BOOL r0 / JUMP_IF_FALSE r0, last / {inner} / JUMP end / last: / {last} / end:"
    );
    format!("LOAD_FUNCTION f, n, x {{ / {body} / }} / DECLARE f, r0 / {outer}")
}

fn argon_doubling(times: usize, last: &str) -> String {
    argon_recursion(
        times,
        "LOAD_STRING r0, \"7\"",
        &argon_call("LOAD_ADDITION_FUNCTION", &["IDENTIFIER x"; 2]),
        last,
    )
}

pub fn mini_recursion(depth: usize) -> String {
    format!(
        "@f: / BRLT r0, 1, done / LOAD r1, 1 / SUB r1, r0, r1 / CALLF 1, @f / done: RETURN / @main: / LOAD r0, {depth} / CALLF 0, @f / RETURN"
    )
}

#[test]
fn fuel() {
    for (vm, text) in [
        (Vm::Hype, "push 1 / dup0 / add"),
        (Vm::Mini, "NOOP / NOOP / RETURN"),
        (Vm::Water, "LdOne / Dup / Add"),
        (Vm::Argon, "NEW_SCOPE / LOAD_NULL r0 / POP_SCOPE"),
        (Vm::Nano, "MOVE r0, r1 / EXIF r0 / EXIT"),
    ] {
        check_edge(
            |settings, fuel| settings.fuel(fuel as u64),
            [2, 3],
            ErrorKind::Fuel,
            vm,
            text,
        );
    }
}

#[test]
fn memory() {
    // Each needs between a quarter of a mebibyte and two, in its heap or its stacks.
    let (string, frames) = (argon_doubling(19, ""), argon_recursion(4000, "", "", ""));
    for (vm, text) in [
        (Vm::Hype, "push 65536 / varres"),
        (
            Vm::Hype,
            "push 65536 / top: dup0 / push 1 / sub / dup0 / jcond top",
        ),
        (
            Vm::Mini,
            r#"LOAD r0, "x" / LOAD r1, 500000 / MULT r0, r0, r1 / RETURN"#,
        ),
        (
            Vm::Mini,
            "LIST r0, 0 / LOAD r1, 65536 / LOAD r2, 1 / top: PUSH r0, r1 / SUB r1, r1, r2 / BRTRUE r1, top / RETURN",
        ),
        (Vm::Mini, &mini_recursion(12_000)),
        (
            Vm::Water,
            "Load 16000 / top: Dup / LdOne / Sub / JmpTruePeek top",
        ),
        (
            Vm::Water,
            r#"LdArr / Load 250000 / Store "n" / Pop / Dup / NamedProp "length" / Named "n" / Asgn / LdStr "" / Add"#,
        ),
        (Vm::Argon, &string),
        (Vm::Argon, &frames),
    ] {
        check_edge(
            EngineBuilder::max_memory,
            [256 << 10, 2 << 20],
            ErrorKind::Memory,
            vm,
            text,
        );
    }
}

#[test]
fn memory_in_registers() {
    let program = &on_each_tier(
        Engine::builder().max_memory(10_000),
        Vm::Nano,
        "SYSC 0 / MOVE r0, r1 / MOVE r0, r2 / SYSC 1",
    )[0];
    let run = |bytes: usize| {
        let mut script = program.instantiate();
        script
            .register_syscall(0, move |_, registers| registers.set(0, "x".repeat(bytes)))
            .register_syscall(1, |_, _| ());
        script.run().map_err(|error| error.kind())
    };
    assert_eq!(
        [run(9000), run(10_000)],
        [Ok(Status::Halted), Err(ErrorKind::Memory)]
    );
}

#[test]
fn captured_output() {
    let hype = "push 10000 / top: push 123456789 / print / push 1 / sub / dup0 / jcond top";
    let mini = r#"LOAD r1, 10000 / LOAD r2, 1 / top: LOAD r3, 123456789 / CALLFN 3, "print" / SUB r1, r1, r2 / BRTRUE r1, top / RETURN"#;
    for (vm, text) in [(Vm::Hype, hype), (Vm::Mini, mini)] {
        check_edge(
            EngineBuilder::max_memory,
            [99_999, 100_000],
            ErrorKind::Memory,
            vm,
            text,
        );
    }
}

#[test]
fn one_huge_request_is_refused_before_it_is_made() {
    for (vm, text) in [
        (Vm::Hype, "push 0x100000000 / varres"),
        (
            Vm::Mini,
            r#"LOAD r0, "x" / LOAD r1, 1e15 / MULT r0, r0, r1 / RETURN"#,
        ),
        (
            Vm::Mini,
            "LIST r0, 0 / PUSH r0, r1 / LOAD r1, 1e10 / MULT r0, r0, r1 / RETURN",
        ),
        (
            Vm::Water,
            r#"LdArr / Dup / NamedProp "length" / Load 5e8 / Asgn / Pos"#,
        ),
        (Vm::Argon, "INIT_CALL 1000000000"),
    ] {
        for program in on_each_tier(Engine::builder().max_memory(256 << 20), vm, text) {
            let mut script = program.instantiate();
            assert_eq!(
                script.run().unwrap_err().kind(),
                ErrorKind::Memory,
                "{text}"
            );
            assert!(script.stats().peak_memory < 1 << 20, "{text}");
        }
    }
}

#[test]
fn no_memory_at_all_is_an_error_like_any_other() {
    for (vm, text) in [
        (Vm::Hype, "push 1"),
        (Vm::Mini, "RETURN"),
        (Vm::Water, "LdOne"),
        (Vm::Argon, "INIT_CALL 0"),
    ] {
        assert_eq!(
            ending(Engine::builder().max_memory(0), vm, text),
            Err(ErrorKind::Memory)
        );
    }
}

#[test]
fn call_depth_also_on_a_small_thread() {
    let check = || {
        for (vm, text) in [
            (Vm::Mini, mini_recursion(100_000)),
            (Vm::Argon, argon_recursion(100_000, "", "", "")),
        ] {
            // The main program has a frame, and so has the call with 0.
            check_edge(
                EngineBuilder::max_depth,
                [100_001, 100_002],
                ErrorKind::CallDepth,
                vm,
                &text,
            );
        }
    };
    std::thread::Builder::new()
        .stack_size(256 << 10)
        .spawn(check)
        .unwrap()
        .join()
        .unwrap();
}

/// Programs that would run for hours, most of them inside a few instructions or without a loop.
fn slow_programs() -> Vec<(Vm, String)> {
    let twice = "@f: / BRLT r0, 1, done / LOAD r1, 1 / SUB r2, r0, r1 / CALLF 2, @f / SUB r2, r0, r1 / CALLF 2, @f / done: RETURN";
    let mini_dag = "LIST r0, 0 / LOAD r1, 60 / LOAD r2, 1 / top: LIST r3, 2 / PUSH r3, r0 / PUSH r3, r0 / LOAD r0, r3 / SUB r1, r1, r2 / BRTRUE r1, top";
    let water_wrap = r#"LdArr / Dup / LdZero / Prop / Named "a" / Asgn / Dup / LdOne / Prop / Named "a" / Asgn / Store "a" / Pop / "#;
    let argon_twice = argon_call(
        "IDENTIFIER f",
        &[
            &argon_call(
                "LOAD_SUBTRACTION_FUNCTION",
                &["IDENTIFIER n", "LOAD_NUMBER r0, 1"],
            ),
            "",
        ],
    );
    let fraction = argon_call(
        "IDENTIFIER number",
        &[&argon_call(
            "LOAD_ADDITION_FUNCTION",
            &["LOAD_STRING r0, \".\"", "IDENTIFIER x"],
        )],
    );
    let expensive = [
        (
            Vm::Hype,
            "top: push 4000000 / varres / push 4000000 / vardisc / jump top".into(),
        ),
        (
            Vm::Mini,
            format!("{twice} / @main: / LOAD r0, 60 / CALLF 0, @f / RETURN"),
        ),
        (
            Vm::Mini,
            r#"LOAD r0, "x" / LOAD r1, 8000000 / MULT r0, r0, r1 / top: ADD r1, r0, r0 / JUMP top"#
                .into(),
        ),
        (
            Vm::Mini,
            format!(r#"{mini_dag} / MAP r1, 0 / again: IDXSET r1, r0, r0 / JUMP again"#),
        ),
        (
            Vm::Water,
            format!(r#"Var "a" / {}Named "a" / Pos"#, water_wrap.repeat(60)),
        ),
        (Vm::Argon, argon_recursion(60, "", &argon_twice, "")),
        (
            Vm::Argon,
            argon_doubling(17, &format!("again: {fraction} / JUMP again")),
        ),
    ];
    ENDLESS
        .iter()
        .map(|&(vm, text)| (vm, text.into()))
        .chain(expensive)
        .collect()
}

#[test]
fn timeout() {
    for (vm, text) in slow_programs() {
        assert_eq!(
            ending(
                Engine::builder().timeout(Duration::from_millis(30)),
                vm,
                &text
            ),
            Err(ErrorKind::Timeout),
            "{text}"
        );
    }
    assert_eq!(
        ending(
            Engine::builder().timeout(Duration::from_secs(600)),
            Vm::Mini,
            &mini_recursion(1000)
        ),
        Ok(Status::Halted)
    );
}

#[test]
fn each_run_has_its_own_time() {
    let text = r#"@main: / RETURN / @spin: / top: JUMP top / @one: / LOAD r0, 1 / RETURN"#;
    for program in on_each_tier(
        Engine::builder().timeout(Duration::from_millis(300)),
        Vm::Mini,
        text,
    ) {
        let mut script = program.instantiate();
        assert_eq!(
            script.call::<()>("spin", ()).unwrap_err().kind(),
            ErrorKind::Timeout
        );
        assert_eq!(script.call("one", ()), Ok(1));
    }
}

#[test]
fn program_size_and_nesting() {
    for &vm in Vm::ALL {
        let compile = |limit| {
            Engine::builder()
                .max_program_size(limit)
                .build()
                .compile(Source::assembly(vm, "@main:    "))
        };
        assert!(compile(10).is_ok());
        assert_eq!(
            compile(9).unwrap_err().to_string(),
            "the program has 10 bytes, and the limit is 9"
        );
    }
    let nested = |depth| {
        Engine::default().compile(Source::assembly(
            Vm::Argon,
            &("LOAD_FUNCTION f {\n".repeat(depth) + &"}\n".repeat(depth)),
        ))
    };
    let deepest = move || {
        let program = nested(200).unwrap();
        Engine::default()
            .compile(Source::bytecode(Vm::Argon, &program.to_bytecode()))
            .unwrap()
            .disassemble()
            == program.disassemble()
    };
    assert!(
        std::thread::Builder::new()
            .stack_size(256 << 10)
            .spawn(deepest)
            .unwrap()
            .join()
            .unwrap()
    );
    for depth in [201, 100_000] {
        assert!(
            nested(depth)
                .unwrap_err()
                .to_string()
                .contains("nested more than 200 deep")
        );
    }
}

#[test]
fn the_number_of_nanoscript_registers() {
    let run = |count, register| {
        let engine = Engine::builder().nano_registers(count).build();
        engine
            .compile_and_run(Source::assembly(Vm::Nano, &format!("EXIF r{register}")), "")
            .map(drop)
            .map_err(|error| error.to_string())
    };
    assert_eq!([run(4, 3), run(128, 127)], [Ok(()), Ok(())]);
    assert!(run(4, 4).unwrap_err().contains("no register r4"));
    assert!(
        [3, 129]
            .iter()
            .all(|&count| run(count, 0).unwrap_err().contains("4 to 128 registers"))
    );
}

#[test]
fn copies_for_the_host_are_bounded() {
    let nest = |depth| (0..depth).fold(Value::Null, |inner, _| vec![inner].into());
    let mini = r#"LIST r0, 0 / PUSH r0, r0 / PUSH r0, r0 / RETURN"#;
    let water = r#"LdArr / Store "a" / Dup / LdZero / Prop / Named "a" / Asgn"#;
    for (vm, cyclic) in [(Vm::Mini, mini), (Vm::Water, water)] {
        let mut script =
            on_each_tier(Engine::builder().max_memory(1 << 20), vm, cyclic)[0].instantiate();
        assert_eq!(
            script
                .set_global("deep", nest(128))
                .and_then(|()| script.global("deep")),
            Ok(nest(128))
        );
        assert_eq!(
            script.set_global("deep", nest(129)).unwrap_err().kind(),
            ErrorKind::Type
        );
        assert_eq!(
            script
                .set_global("wide", vec![0; 1 << 20])
                .unwrap_err()
                .kind(),
            ErrorKind::Memory
        );
        assert_eq!(script.run(), Ok(Status::Halted));
        assert!(
            script
                .result::<Value>()
                .unwrap_err()
                .message()
                .contains("cyclic")
        );
        assert!(script.result_text().unwrap().len() < 1000);
    }
}

#[test]
fn free_memory_does_not_show_through_a_changed_key() {
    // A list that changes while it is a key is found only until its map has hashed it. The result is the
    // last size at which it was found. The recursion makes the tiers' stacks differ.
    let text = "@down: / BRFALSE r0, done / LOAD r0, 0 / CALLF 1, @down / done: LOAD r200, 0 / RETURN \
                / @main: / LOAD r9, 1 / LOAD r3, 0 \
                / warm: LOAD r10, 1 / LOAD r11, 0 / CALLF 10, @down / ADD r3, r3, r9 / BRLT r3, 100, warm \
                / MAP r1, 0 / LIST r2, 0 / PUSH r2, r9 / IDXSET r1, r2, r9 / LOAD r3, 0 / LOAD r4, 0 / LOAD r5, 3000 \
                / top: IDXSET r2, r4, r3 / IDXSET r1, r3, r3 / LOAD r6, r1 / LOAD r7, r2 / CALLFN 6, \"hasIndex\" \
                / BRFALSE r6, next / LOAD r0, r3 / next: ADD r3, r3, r9 / BRLT r3, r5, top / RETURN";
    let mut results = std::collections::BTreeSet::new();
    for kibibytes in (80..200).step_by(8) {
        for program in on_each_tier(
            Engine::builder().max_memory(kibibytes << 10),
            Vm::Mini,
            text,
        ) {
            let mut instance = program.instantiate();
            results.insert(match instance.run() {
                Ok(_) => instance.result_text().unwrap(),
                Err(error) => error.kind().to_string(),
            });
        }
    }
    assert_eq!(Vec::from_iter(results), ["7", "memory"]);
}
