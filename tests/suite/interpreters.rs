//! Properties of the three VMs that have no JIT, on generated programs and on damaged files.
//!
//! With one unit of fuel at a time, no block or shortcut of several instructions is taken. So comparing
//! such a run with a whole one also checks the fast paths against the plain ones.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};
use tierup::diff::Observation;
use tierup::{Engine, EngineBuilder, Format, Instance, Pause, Program, Source, Status, Value, Vm};
use xxhash_rust::xxh64::xxh64;

use crate::differential::seeds;
use crate::support::repository;

const FUEL: u64 = 600;

fn pick(options: &'static str) -> impl Strategy<Value = String> + Clone {
    select(options.split('|').collect::<Vec<_>>()).prop_map(String::from)
}

/// Lines are written with `;` between them. Each `@` in `text` becomes one new label.
fn labelled(text: String, label: u64) -> String {
    text.replace('@', &format!("l{label}"))
}

/// Code that pushes one value.
fn water_expression() -> BoxedStrategy<String> {
    let name = || pick("\"a\"|\"b\"|\"c\"|\"o\"|\"list\"");
    let leaf = prop_oneof![
        4 => pick("LdUndef|LdNull|LdTrue|LdFalse|LdZero|LdOne|LdNaN|LdInfinity|LdArr|LdObj|LdThis|Named \"Array\""),
        4 => pick("Load 2|Load -0|Load 2.5|Load 300|Load 4294967295|LdStr \"\"|LdStr \"1\"|LdStr \"a\"|LdStr \"length\""),
        1 => pick("LdStr \"long enough to be joined as a rope \\ud83d\""),
        9 => name().prop_map(|name| format!("Named {name}")),
    ];
    let binary = pick(
        "Add|Add|Add|Mul|Sub|Div|Mod|Pow|BLS|BRS|BURS|LT|LTE|GT|GTE|EQ|IEQ|EQS|IEQS|BitOr|BitAnd|BitXor|And|OR",
    );
    let unary = pick(
        "BitNot|Not|Neg|Pos|Type|Void|Dup;Pop|Dup;Add|BlockIn;BlockOut|Named \"o\";In|Named \"Array\";InstanceOf",
    );
    let holder = || pick("Named \"o\"|Named \"list\"|LdThis|LdStr \"abc\"");
    let tree = leaf.prop_recursive(5, 24, 3, move |inner| {
        let two = (inner.clone(), inner.clone());
        prop_oneof![
            6 => (two.clone(), binary.clone()).prop_map(|((a, b), operator)| format!("{a};{b};{operator}")),
            2 => (inner.clone(), unary.clone()).prop_map(|(a, operator)| format!("{a};{operator}")),
            2 => (holder(), inner.clone()).prop_map(|(holder, key)| format!("{holder};{key};Prop")),
            1 => (holder(), name()).prop_map(|(holder, key)| format!("{holder};NamedProp {key}")),
            2 => (inner.clone(), name()).prop_map(|(a, name)| format!("{a};Store {name}")),
            1 => inner.clone().prop_map(|a| format!("LdObj;Dup;NamedProp \"a\";{a};Asgn")),
            1 => (two.clone(), pick("JmpTruePeek|JmpFalsePeek"), any::<u64>())
                .prop_map(|((a, b), jump, label)| labelled(format!("{a};{jump} @;Pop;{b};@:"), label)),
            1 => (two, pick("JmpTrueThenPop|JmpFalseThenPop"), any::<u64>())
                .prop_map(|((a, b), jump, label)| labelled(format!("{a};{b};{jump} @;Add;@:"), label)),
        ]
    });
    tree.boxed()
}

fn water() -> impl Strategy<Value = String> {
    let (value, name) = (water_expression, || pick("\"a\"|\"b\"|\"c\""));
    let place = prop_oneof![
        pick("Named \"o\";NamedProp \"a\"|Named \"list\";Named \"a\";Prop"),
        name().prop_map(|name| format!("Named {name}")),
        (
            pick("Named \"o\"|Named \"list\"|LdThis|Named \"a\""),
            value()
        )
            .prop_map(|(base, key)| format!("{base};{key};Prop")),
    ];
    let between = pick(
        "|||Dup;Pop|Dup;Store \"c\";Pop|BlockIn;Let \"a\"|Store \"a\"|Load 7;Store \"a\";Pop|LdObj;Store \"o\";Pop",
    );
    let simple = prop_oneof![
        6 => (value(), name()).prop_map(|(value, name)| format!("{value};Store {name};Pop")),
        3 => (place.clone(), value()).prop_map(|(place, value)| format!("{place};Dup;{value};Add;Asgn")),
        8 => (place, between, value()).prop_map(|(place, between, value)| format!("{place};{between};{value};Asgn")),
        2 => value(),
        2 => (pick("Var|BlockIn;Let"), name()).prop_map(|(declare, name)| format!("{declare} {name}")),
        1 => value().prop_map(|value| format!("BlockIn;Const \"c\";{value};InitConst \"c\"")),
        1 => pick("Pop|Dup|Asgn|BlockOut|FunctionIn|Ret|Named \"missing\";Pop|Const \"b\"|Add"),
    ];
    let statement = simple.prop_recursive(2, 12, 4, move |inner| {
        let forms =
            pick("JmpFalsePop @;BODY;@:|JmpTruePop @;BODY;@:|JmpTrueThenPop @;Pop;BODY;@:|Pop;BlockIn;Let \"b\";BODY;BlockOut");
        (value(), forms, vec(inner, 1..4), any::<u64>()).prop_map(|(test, form, body, label)| {
            format!("{test};{}", labelled(form, label).replace("BODY", &body.join(";")))
        })
    });
    let start = "Var \"a\";Let \"b\";LdOne;Store \"c\";Pop;LdObj;Store \"o\";Pop;LdArr;Store \"list\";Pop;top:";
    let end = pick("Jmp top|LdThis;Ret|LdThis");
    (vec(statement, 1..8), end)
        .prop_map(move |(body, end)| format!("{start};{};{end}", body.join(";")))
}

fn argon() -> impl Strategy<Value = String> {
    fn call(callee: &str, arguments: &[String]) -> String {
        let inserted = arguments
            .iter()
            .enumerate()
            .map(|(index, argument)| format!("{argument};INSERT_ARG {index};"));
        format!(
            "{callee};INIT_CALL {};{}SOURCE_LOCATION 9, 4, 1;CALL",
            arguments.len(),
            inserted.collect::<String>()
        )
    }
    let leaf = prop_oneof![
        8 => pick("0|1|2|4294967296|9223372036854775807|0.1|6/4|0xffffffffffffffffff").prop_map(|number| format!("LOAD_NUMBER r0, {number}")),
        8 => pick("IDENTIFIER n|SOURCE_LOCATION 2, 3, 1;IDENTIFIER n|SOURCE_LOCATION 5, 1, 1;IDENTIFIER m"),
        1 => pick("LOAD_NULL r0|LOAD_BOOL true|LOAD_STRING r0, \"1\"|LOAD_STRING r0, x\"ff\"|IDENTIFIER f|IDENTIFIER no|IDENTIFIER term"),
    ];
    let expression = leaf.prop_recursive(4, 20, 3, |inner| {
        let operator = pick("LOAD_ADDITION_FUNCTION|LOAD_SUBTRACTION_FUNCTION");
        let member = pick("__add__|__string__|__class__|__init__|__new__|__call__|address|__boolean__|__get_attr__");
        let attribute = (inner.clone(), member).prop_map(|(value, name)| {
            call("LOAD_ACCESS_FUNCTION", &[value, format!("LOAD_STRING r0, \"{name}\""), "LOAD_BOOL 1".into()])
        });
        prop_oneof![
            8 => (operator, vec(inner.clone(), 2..=3)).prop_map(|(operator, operands)| call(&operator, &operands)),
            3 => (pick("f|f|number|log"), inner.clone()).prop_map(|(name, argument)| call(&format!("IDENTIFIER {name}"), &[argument])),
            1 => (attribute, vec(inner.clone(), 0..3)).prop_map(|(method, arguments)| call(&method, &arguments)),
            3 => ([inner.clone(), inner.clone(), inner.clone()], any::<u64>()).prop_map(move |([test, yes, no], label)| {
                let taken = format!("NEW_SCOPE;{test};BOOL r0;JUMP_IF_FALSE r0, @else;{yes};POP_SCOPE;JUMP @end");
                labelled(format!("{taken};@else:;POP_SCOPE;{no};@end:"), label)
            }),
            2 => (inner.clone(), pick("|BOOL r0"), inner.clone()).prop_map(|(a, test, b)| format!("{a};{test};{b}")),
            2 => (inner.clone(), inner.clone()).prop_map(|(a, b)| format!("NEW_SCOPE;{a};DECLARE m, r0;{b};POP_SCOPE")),
            1 => inner.clone().prop_map(|a| call(&format!("NEW_SCOPE;LOAD_FUNCTION \"\", m, a, b {{;{a};}};POP_SCOPE"), &vec!["IDENTIFIER n".into(); 3])),
            1 => (inner, pick("BOOL r9|POP_SCOPE|NEW_SCOPE|INIT_CALL 1|CALL|DECLARE n, r9|.byte 99")).prop_map(|(a, odd)| format!("{a};{odd}")),
        ]
    });
    let log = call(
        "LOAD_ACCESS_FUNCTION",
        &["IDENTIFIER term", "LOAD_STRING r0, \"log\"", "LOAD_BOOL 1"].map(String::from),
    );
    let start = format!("{log};DECLARE log, r0;LOAD_NUMBER r0, 3;DECLARE n, r0;DECLARE m, r0");
    (expression.clone(), vec(expression, 1..4), pick("|JUMP top")).prop_map(
        move |(body, shown, end)| {
            format!(
                "{start};LOAD_FUNCTION f, n {{;{body};}};DECLARE f, r0;top:;{};{end}",
                call("IDENTIFIER log", &shown)
            )
        },
    )
}

fn nano() -> impl Strategy<Value = String> {
    let instruction = prop_oneof![
        8 => (pick("LOAD d|MOVE r"), 0..4, 0..4).prop_map(|(start, from, to)| format!("{start}{from}, r{to}")),
        4 => (0..3).prop_map(|call| format!("SYSC {call}")),
        4 => (pick("JPIF|JPIN"), 0..4, 0..9).prop_map(|(jump, register, offset)| format!("{jump} r{register}, {offset}")),
        1 => pick("EXIT|EXIF r3|EXIN r0|IINV|.byte 2|SYSC 9|MOVE r0, r99"),
    ];
    vec(instruction, 0..30)
        .prop_map(|code| format!(".data \"x\\n\";.data \"0\";{}", code.join(";")))
}

fn program() -> impl Strategy<Value = (Vm, String)> {
    let any = prop_oneof![4 => (Just(Vm::Water), water()), 3 => (Just(Vm::Argon), argon()), 1 => (Just(Vm::Nano), nano())];
    any.prop_map(|(vm, text)| (vm, text.replace(';', "\n")))
}

fn settings() -> EngineBuilder {
    Engine::builder()
        .fuel(FUEL)
        .max_memory(1 << 20)
        .max_depth(20)
}

fn assemble(settings: EngineBuilder, vm: Vm, text: &str) -> Program {
    settings
        .build()
        .compile(Source::assembly(vm, text))
        .unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn start(program: &Program) -> Instance {
    let mut instance = program.instantiate();
    instance
        .register_syscall(0, |caller, registers| caller.write(registers.text(0)))
        .register_syscall(1, |_, registers| registers.set(0, registers.number(1)))
        .register_syscall(2, |caller, _| caller.pause());
    instance
}

/// Runs to the end, in slices of these sizes over and over.
fn run(program: &Program, slices: &[u64]) -> Observation {
    let mut instance = start(program);
    let mut statuses = slices.iter().cycle().map(|&fuel| instance.run_for(fuel));
    let status = statuses
        .find(|status| !matches!(status, Ok(Status::Paused(Pause::Fuel | Pause::Host))))
        .unwrap();
    let mut observation = Observation::of(&mut instance, status);
    // An observation does not look inside objects.
    let contents = |name: &str| (name.into(), format!("{:?}", instance.global::<Value>(name)));
    observation.state.extend(["o", "list"].map(contents));
    observation
}

fn check_round_trip(program: &Program) {
    let (vm, text, bytes) = (program.vm(), program.disassemble(), program.to_bytecode());
    assert_eq!(
        assemble(settings(), vm, &text).to_bytecode(),
        bytes,
        "{text}"
    );
    assert_eq!(
        Engine::default()
            .compile(Source::bytecode(vm, &bytes))
            .unwrap()
            .to_bytecode(),
        bytes
    );
}

/// Argon's loader looks no further than a wrong checksum.
fn mend_checksum(bytes: &mut [u8]) {
    if let Some((body, sum)) = bytes.split_last_chunk_mut() {
        *sum = xxh64(body, 0).to_le_bytes();
    }
}

fn config() -> Config {
    let seeds = seeds(1500);
    let (cases, rng_seed) = (
        (seeds.end - seeds.start) as u32,
        RngSeed::Fixed(seeds.start),
    );
    Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Config::default()
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn disassembling_and_assembling_gives_the_same_program((vm, text) in program()) {
        check_round_trip(&assemble(settings(), vm, &text));
    }

    #[test]
    fn pausing_and_collecting_anywhere_changes_nothing((vm, text) in program(), slices in vec(1..90u64, 1..5)) {
        let program = assemble(settings(), vm, &text);
        let stepped = run(&program, &[1]);
        // Where memory runs out depends on when garbage was collected.
        prop_assume!(!matches!(&stepped.ending, Some(Err(error)) if error.kind() == tierup::ErrorKind::Memory));
        prop_assert_eq!(&run(&program, &[FUEL]), &stepped);
        prop_assert_eq!(&run(&program, &slices), &stepped);
        prop_assert_eq!(&run(&assemble(settings().collector_stress(true), vm, &text), &[FUEL]), &stepped);
    }

    #[test]
    fn a_damaged_file_is_refused_or_is_a_program(
        (vm, text) in program(),
        damage in vec((any::<Index>(), prop_oneof![any::<u8>(), 0..20u8]), 1..4),
        kept in proptest::option::weighted(0.1, any::<Index>()),
    ) {
        let mut bytes = assemble(settings(), vm, &text).to_bytecode();
        damage.iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = *byte);
        bytes.truncate(kept.map_or(usize::MAX, |kept| kept.index(bytes.len())));
        if vm == Vm::Argon {
            mend_checksum(&mut bytes);
        }
        match settings().build().compile(Source::bytecode(vm, &bytes)) {
            Ok(program) => {
                check_round_trip(&program);
                prop_assert!(run(&program, &[FUEL]).fuel_used <= FUEL);
            }
            Err(error) => prop_assert!(!error.diagnostics()[0].message.is_empty()),
        }
    }
}

#[test]
fn the_test_programs_use_every_instruction() {
    for (vm, count) in [(Vm::Water, 65), (Vm::Argon, 19), (Vm::Nano, 8)] {
        let mut mnemonics = std::collections::BTreeSet::new();
        for file in std::fs::read_dir(repository("tests/programs").join(vm.name())).unwrap() {
            let bytes = std::fs::read(file.unwrap().path()).unwrap();
            let Ok(program) = Engine::default().compile(Source::new(vm, Format::Assembly, &bytes))
            else {
                continue;
            };
            let text = program.disassemble();
            let heads = text
                .lines()
                .filter_map(|line| line.split_whitespace().next());
            mnemonics.extend(
                heads
                    .filter(|head| !head.contains([':', '.', '}']))
                    .map(String::from),
            );
        }
        assert_eq!(mnemonics.len(), count, "{mnemonics:?}");
    }
}

fn refusal(vm: Vm, bytes: &[u8]) -> String {
    Engine::default()
        .compile(Source::bytecode(vm, bytes))
        .unwrap_err()
        .to_string()
}

#[test]
fn waterscript_files_are_verified() {
    // The pool holds null.
    let file = |code: &[u8]| {
        [
            b"\x7fWSB\x01\0\0\0\x01\0\0\0\x01",
            &[code.len() as u8, 0, 0, 0][..],
            code,
        ]
        .concat()
    };
    assert!(
        Engine::default()
            .compile(Source::bytecode(
                Vm::Water,
                &file(b"\x41\0\0\0\0\x70\x0a\0\0\0")
            ))
            .is_ok()
    );
    for (code, message) in [
        (&b"\x24\x2e"[..], "at pc 1: the opcode 0x2e is not defined"),
        (b"\x41\0\0\0", "Load's operand is cut off"),
        (b"\x41\x01\0\0\0", "no constant 1"),
        (b"\x42\0\0\0\0", "Named needs a string"),
        (
            b"\x70\x01\0\0\0",
            "no instruction starts at the jump's target, 1",
        ),
        (
            b"\x70\x06\0\0\0",
            "no instruction starts at the jump's target, 6",
        ),
    ] {
        assert!(
            refusal(Vm::Water, &file(code)).contains(message),
            "{message}"
        );
    }
}

/// An instruction whose operands are all 64 bits wide.
fn words(opcode: u8, operands: &[u64]) -> Vec<u8> {
    std::iter::once(opcode)
        .chain(operands.iter().flat_map(|word| word.to_le_bytes()))
        .collect()
}

fn arbin(constants: &[u8], code: &[u8]) -> Vec<u8> {
    let sizes = words(1, &[constants.len() as u64, code.len() as u64]);
    let mut file = [
        b"ARBI\0\0\0\0",
        &0x2d06800538d394c2_u64.to_le_bytes()[..],
        &sizes,
        constants,
        code,
        &[0; 8],
    ]
    .concat();
    mend_checksum(&mut file);
    file
}

#[test]
fn argon_files_have_the_reference_layout() {
    let number = [&[16][..], &words(0, &[2, 1]), &words(0, &[1, 3])].concat();
    let code = [
        words(4, &[1, 0, 0x7c5642ebc98475d5]),
        number,
        words(3, &[0, 1, 1, 0, 1, 4, 1]),
    ]
    .concat();
    let text = "IDENTIFIER x\nLOAD_NUMBER r0, 258.5\nLOAD_FUNCTION x, x {\nCALL\n}";
    assert_eq!(
        assemble(settings(), Vm::Argon, text).to_bytecode(),
        arbin(b"x\x02\x05\x02\x0c", &code)
    );
}

#[test]
fn argon_files_are_verified() {
    let own_body = words(3, &[0, 0, 0, 0, 41]);
    // Each body makes the one before it twice, so forty of them stand for 2^40 instructions.
    let twice = |level: u64| {
        words(
            3,
            &[0, 0, 0, level.saturating_sub(1) * 82, level.min(1) * 82],
        )
        .repeat(2)
    };
    let doubling: Vec<_> = (0..40).flat_map(twice).collect();
    for (file, message) in [
        (arbin(b"", &words(7, &[3])), "lands inside an instruction"),
        (arbin(b"", &words(7, &[3])[..5]), "cut off"),
        (
            arbin(b"ab", &words(4, &[2, 1, 0])),
            "outside the constant buffer",
        ),
        (
            arbin(
                b"",
                &[&[16][..], &words(0, &[0, 0]), &words(0, &[0, 0])].concat(),
            ),
            "denominator is zero",
        ),
        (arbin(&own_body, &own_body), "nested more than 200 deep"),
        (arbin(&doubling, &twice(40)), "far larger than its file"),
        ([&arbin(b"", b"")[..40], b"?"].concat(), "checksum"),
    ] {
        assert!(refusal(Vm::Argon, &file).contains(message), "{message}");
    }
}
