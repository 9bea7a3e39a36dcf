//! The register VM on programs that are built as words: its verifier, files, branch pass and tiers.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};
use tierup::diff::{Verdict, compare};
use tierup::mini::{Constant, Function, Module, Opcode, Parameter};
use tierup::{Engine, ErrorKind, LoadError, Program, Source, Status, Tier, Vm};

const FUNCTIONS: usize = 3;
const REGISTERS: i32 = 6;
/// The first constants of every function. `CALLFN` needs names that exist.
const NAMES: [&str; 6] = ["print", "len", "str", "f1", "pop", "hasIndex"];

fn load(module: &Module) -> Result<Program, LoadError> {
    let engine = Engine::builder()
        .tier(Tier::Interp)
        .max_memory(1 << 20)
        .build();
    engine.compile(Source::bytecode(Vm::Mini, &module.to_bytecode()))
}

fn assemble(text: &str) -> Program {
    Engine::default()
        .compile(Source::assembly(Vm::Mini, text))
        .unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// A word for `opcode` at `pc`, from arbitrary numbers that are made to fit.
fn word(opcode: Opcode, raw: [i32; 3], pc: usize, length: usize, constants: usize) -> u32 {
    let mut operands = raw.map(|number| number % REGISTERS).to_vec();
    let count = (0..=3)
        .find(|&count| opcode.encode(&operands[..count]).is_ok())
        .unwrap();
    operands.truncate(count);
    if let Some(last) = operands.last_mut() {
        *last = match opcode.mnemonic() {
            name if name == "JUMP" || name.starts_with("BR") => {
                raw[2] % (length as i32 + 1) - pc as i32 - 1
            }
            "CALLF" | "FUNCREF" => raw[2] % FUNCTIONS as i32,
            "ARGBLK" => raw[2] % 2,
            _ if opcode == Opcode::LoadRK => raw[2] % constants as i32,
            _ if matches!(opcode, Opcode::IfLtRI | Opcode::IfNeRI) && raw[2] % 4 == 0 => raw[2],
            _ => *last,
        };
    }
    opcode.encode(&operands).unwrap()
}

fn constant() -> impl Strategy<Value = Constant> {
    let awkward = select(
        &[
            0.0,
            -0.0,
            5.0,
            -32768.0,
            32768.0,
            1e300,
            f64::NAN,
            f64::NEG_INFINITY,
        ][..],
    );
    prop_oneof![
        Just(Constant::Null),
        awkward.prop_map(Constant::Number),
        "[a\"\\\\n\n\r #,=é]{0,4}".prop_map(Constant::String),
    ]
}

/// Any function that passes the verifier, rich in the `IF`s, `JUMP`s and `NOOP`s of the branch pass.
fn function() -> impl Strategy<Value = Function> {
    let among = |wanted: fn(&str) -> bool| {
        select(
            Opcode::ALL
                .iter()
                .copied()
                .filter(|it| wanted(it.mnemonic()))
                .collect::<Vec<_>>(),
        )
    };
    let piece = prop_oneof![
        1 => among(|_| true).prop_map(|it| vec![it]),
        3 => among(|name| name.starts_with("IF")).prop_map(|it| vec![it, Opcode::Jump]),
        2 => among(|name| name.starts_with("IF") || name.starts_with("BR")).prop_map(|it| vec![it]),
        9 => among(|name| "NOOP LOAD ADD SUB MOD LT NAME ASSIGN LOCALS CALLFN CALLF".split(' ').any(|it| it == name)).prop_map(|it| vec![it]),
    ];
    let pieces = prop::collection::vec((piece, [0..1000, 0..1000, 0..1000]), 0..20);
    let constants = || prop::collection::vec(constant(), 0..3);
    (pieces, constants(), constants()).prop_map(|(pieces, constants, defaults)| {
        let mut function = Function::default();
        function.constants = NAMES
            .iter()
            .map(|&name| Constant::String(name.into()))
            .chain(constants)
            .collect();
        function.parameters = NAMES
            .iter()
            .zip(defaults)
            .map(|(name, default)| Parameter::new(*name, default))
            .collect();
        let code = pieces
            .into_iter()
            .flat_map(|(opcodes, raw)| opcodes.into_iter().map(move |opcode| (opcode, raw)));
        let code: Vec<_> = code.chain([(Opcode::Return, [0; 3])]).collect();
        let encode =
            |(pc, &(opcode, raw))| word(opcode, raw, pc, code.len(), function.constants.len());
        function.code = code.iter().enumerate().map(encode).collect();
        function
    })
}

fn module() -> impl Strategy<Value = Module> {
    prop::collection::vec(function(), FUNCTIONS).prop_map(|mut functions| {
        functions
            .iter_mut()
            .zip(["main", "f1", "f2"])
            .for_each(|(function, name)| function.name = name.into());
        Module::new(functions)
    })
}

/// Output, and result or kind of error. `None` if the program has not ended by itself.
fn outcome(program: &Program) -> Option<(String, Result<Option<String>, ErrorKind>)> {
    let mut instance = program.instantiate();
    let ending = match instance.run_for(2000) {
        Ok(Status::Halted) => Ok(instance.result_text()),
        Err(error) if !error.kind().is_limit() => Err(error.kind()),
        _ => return None,
    };
    Some((instance.take_output(), ending))
}

proptest! {
    #![proptest_config(Config { cases: 600, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn disassembly_assembles_to_the_same_bytes(module in module()) {
        let text = load(&module).unwrap().disassemble();
        prop_assert_eq!(assemble(&text).to_bytecode(), module.to_bytecode(), "{}", text);
    }

    #[test]
    fn the_branch_pass_keeps_output_and_result(module in module()) {
        let program = load(&module).unwrap();
        let optimized = program.optimized().unwrap();
        prop_assert!(optimized.to_bytecode().len() <= program.to_bytecode().len());
        if let Some(expected) = outcome(&program) {
            prop_assert_eq!(outcome(&optimized), Some(expected), "{}", program.disassemble());
        }
    }

    #[test]
    fn tiers_agree_on_arbitrary_words(module in module()) {
        let (settings, bytes) = (Engine::builder().max_memory(1 << 20).max_depth(40), module.to_bytecode());
        let verdict = compare(&settings, Source::bytecode(Vm::Mini, &bytes), b"", Some(1500)).unwrap();
        prop_assert!(matches!(verdict, Verdict::Agree { .. }), "{}\n{:#?}", load(&module).unwrap().disassemble(), verdict);
    }

    #[test]
    fn a_damaged_file_is_refused_or_is_a_program(module in module(), at: prop::sample::Index, byte: u8) {
        let mut bytes = module.to_bytecode();
        let at = at.index(bytes.len());
        prop_assert!(Engine::default().compile(Source::bytecode(Vm::Mini, &bytes[..at])).is_err());
        bytes[at] = byte;
        let engine = Engine::builder().max_memory(1 << 20).build();
        if let Ok(program) = engine.compile(Source::bytecode(Vm::Mini, &bytes)) {
            _ = outcome(&program);
            prop_assert_eq!(assemble(&program.disassemble()).to_bytecode(), program.to_bytecode());
        }
    }
}

#[test]
fn the_branch_pass_merges_only_what_it_may() {
    let far = "LOAD r1, 1\n".repeat(127);
    for (before, after) in [
        (
            "top: IFLT r0, r1\nJUMP top\nNOOP\nIFLE -128, r0\nJUMP top",
            "top: BRLT r0, r1, top\nBRLE -128, r0, top".into(),
        ),
        ("IFEQ r0, 128\nJUMP 0", "IFEQ r0, 128\nJUMP 0".into()),
        (
            "JUMP 1\nIFEQ r0, 1\nJUMP 0",
            "JUMP 1\nIFEQ r0, 1\nJUMP 0".into(),
        ),
        (
            "IFNE r0, 1\nIFEQ r0, 1\nJUMP 0",
            "IFNE r0, 1\nIFEQ r0, 1\nJUMP 0".into(),
        ),
        (
            "IFNE r0, 1\nNOOP\nNOOP\nRETURN",
            "IFNE r0, 1\nNOOP\nRETURN".into(),
        ),
        (
            &*format!("IFEQ r0, 1\nJUMP end\nNOOP\n{far}end:"),
            format!("BREQ r0, 1, end\n{far}end:"),
        ),
        (
            &*format!("IFEQ r0, 1\nJUMP end\nRETURN\n{far}end:"),
            format!("IFEQ r0, 1\nJUMP end\nRETURN\n{far}end:"),
        ),
    ] {
        assert_eq!(
            assemble(before).optimized().unwrap().disassemble(),
            assemble(&after).disassemble()
        );
    }
}

#[test]
fn words_have_the_documented_encoding() {
    assert_eq!(Opcode::ALL.len(), 62);
    assert_eq!(Opcode::Add.encode(&[5, 3, 4]), Ok(0x0905_0304));
    assert_eq!(Opcode::Jump.encode(&[-1]), Ok(0x16FF_FFFF));
    assert_eq!(Opcode::IfLtIR.encode(&[-2, 7]), Ok(0x2FFF_FE07));
    assert_eq!(Opcode::Return.encode(&[]), Ok(0x3D00_0000));
    assert!(Opcode::LoadRR.encode(&[256, 0]).is_err() && Opcode::LoadRR.encode(&[0]).is_err());
}

#[test]
fn version_1_files_keep_their_layout() {
    let file = b"\x7fMSB\x01\0\0\0\x01\0\0\0\x04\0\0\0main\x01\0\0\0\x01\0\0\0p\0\
                 \x02\0\0\0\x01\0\0\0\0\0\0\x04\x40\x02\x01\0\0\0s\x03\0\0\0\0\0\0\x03\x01\0\0\x08\0\0\0\x3d";
    assert_eq!(
        assemble(".param p\nLOAD r0, 2.5\nNAME r0, \"s\"\nRETURN").to_bytecode(),
        file
    );
    let outcome = Engine::default()
        .compile_and_run(Source::bytecode(Vm::Mini, file), "")
        .unwrap();
    assert_eq!(outcome.result.as_deref(), Some("2.5"));
}

#[test]
fn the_verifier_refuses_what_the_tiers_would_trip_on() {
    let encode = |opcode: Opcode, operands: &[i32]| opcode.encode(operands).unwrap();
    let refusal = |change: &dyn Fn(&mut Vec<Function>)| {
        let mut functions = vec![Function::new("main")];
        functions[0].constants.push(Constant::Null);
        change(&mut functions);
        load(&Module::new(functions)).unwrap_err().to_string()
    };
    for (word, expected) in [
        (62 << 24, "unknown opcode 62"),
        (encode(Opcode::Return, &[]) | 1, "bits set outside"),
        (encode(Opcode::Jump, &[1]), "jumps out"),
        (encode(Opcode::BrTrue, &[0, -2]), "jumps out"),
        (
            encode(Opcode::LoadRK, &[0, 1]),
            "constant 1, which does not exist",
        ),
        (encode(Opcode::Name, &[0, 0]), "not a string"),
        (
            encode(Opcode::CallF, &[0, 1]),
            "function 1, which does not exist",
        ),
    ] {
        let message = refusal(&|functions| functions[0].code.push(word));
        assert!(message.contains(expected), "{message}");
    }
    assert!(refusal(&|functions| functions.clear()).contains("no @main"));
    assert!(refusal(&|functions| functions.push(Function::new("main"))).contains("defined twice"));
    assert!(refusal(&|functions| functions.push(Function::new("a b"))).contains("is no name"));
    let parameters = vec![Parameter::new("p", Constant::Null); 256];
    assert!(
        refusal(&|functions| functions[0].parameters.clone_from(&parameters))
            .contains("at most 255 parameters")
    );
}

#[test]
fn a_function_has_up_to_4096_bindings() {
    let names = |count| {
        (0..count)
            .map(|n| format!("NAME r{}, \"v{n}\"\n", n % 2))
            .collect::<String>()
            + "LOCALS r2\nLOAD r0, r2\nRETURN"
    };
    let run =
        |count| Engine::default().compile_and_run(Source::assembly(Vm::Mini, &names(count)), "");
    assert_eq!(
        run(4096).unwrap().result.as_deref(),
        Some(
            r#"{"v4094": {"v4094": {"v4094": {...}, "v4095": null}, "v4095": null}, "v4095": null}"#
        )
    );
    assert!(
        run(4097)
            .unwrap_err()
            .to_string()
            .contains("more than 4096 pairs")
    );
}

#[test]
#[cfg(feature = "jit")]
fn tiers_agree_on_generated_programs() {
    let coverage = crate::differential::compare_generated(Vm::Mini, 1200);
    assert!(
        coverage.native > coverage.programs * 9 / 10,
        "only {} ran native code",
        coverage.native
    );
    // The listings name each instruction's opcode, operand form included.
    let missing: Vec<_> = Opcode::ALL
        .iter()
        .filter(|opcode| !coverage.words.contains(&format!("{opcode:?}")))
        .collect();
    assert!(missing.is_empty(), "never compiled: {missing:?}");
    // They also have the graphs.
    for node in [
        "Sunk(Dictionary",
        "AddKey",
        "CheckKey",
        "HasKey",
        "CheckNamed",
        "StoreNamed",
        "CheckOrdinary",
        "Mask",
        "EntryOf",
    ] {
        assert!(coverage.words.contains(node), "never compiled: {node}");
    }
    assert!(
        coverage.exit_reasons.len() >= 12,
        "too few kinds of exit were taken: {:?}",
        coverage.exit_reasons
    );
}

#[test]
fn the_host_sees_one_nan() {
    // Which operand's sign a sum of two NaNs takes depends on the tier.
    let text = "LOAD r0, 0 / DIV r1, r0, r0 / LOAD r2, nan / LIST r0, 0 / LOAD r3, 0 / LOAD r4, 1 / top: \
                / ADD r5, r1, r2 / PUSH r0, r5 / ADD r5, r2, r1 / PUSH r0, r5 / ADD r3, r3, r4 / BRLT r3, 9, top / RETURN";
    for program in crate::embedding::on_each_tier(Engine::builder(), Vm::Mini, text) {
        let mut instance = program.instantiate();
        assert_eq!(instance.run(), Ok(Status::Halted));
        let bits: Vec<_> = instance
            .result::<Vec<f64>>()
            .unwrap()
            .into_iter()
            .map(f64::to_bits)
            .collect();
        assert_eq!(bits, [f64::NAN.to_bits(); 18]);
    }
}

#[test]
fn nothing_runs_after_a_host_function_has_panicked_in_a_compiled_callee() {
    // The function is too long to be inlined.
    let text = format!(
        "@work: / CALLFN 0, \"tick\" / {}RETURN / @main: / LOAD r1, 0 / LOAD r2, 1 / top: / ADD r1, r1, r2 \
         / LOAD r4, r1 / CALLF 4, @work / BRLT r1, 100, top / RETURN",
        "NOOP / ".repeat(130)
    );
    for program in crate::embedding::on_each_tier(Engine::builder(), Vm::Mini, &text) {
        let mut instance = program.instantiate_with(0u32);
        instance.register("tick", |caller: &mut tierup::Caller<u32>, round: u32| {
            *caller.state_mut() += 1;
            assert!(round < 50, "too many");
        });
        let run = std::panic::AssertUnwindSafe(|| instance.run().map(drop));
        assert!(std::panic::catch_unwind(run).is_err());
        assert_eq!(*instance.state(), 50);
    }
}
