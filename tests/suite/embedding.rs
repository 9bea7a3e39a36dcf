//! The library as a host uses it: pauses, host functions, values and threads, on every VM and tier.

use std::collections::{BTreeMap, HashMap};
use std::error::Error;
use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc;
use std::thread;

use tierup::diff::Observation;
use tierup::{
    Caller, Engine, EngineBuilder, ErrorKind, Instance, Pause, Program, RunError, Source, Status,
    Tier, Value, Vm,
};

/// The program on each tier that its VM has.
pub fn on_each_tier(settings: EngineBuilder, vm: Vm, text: &str) -> Vec<Program> {
    let tiers = [Tier::Interp, Tier::Jit, Tier::Auto]
        .into_iter()
        .take(if vm.has_jit() { 3 } else { 1 });
    let compile = |tier| {
        settings
            .clone()
            .tier(tier)
            .build()
            .compile(Source::assembly(vm, &text.replace(" / ", "\n")))
    };
    tiers
        .map(|tier| compile(tier).unwrap_or_else(|error| panic!("{error}\n{text}")))
        .collect()
}

fn programs(vm: Vm, text: &str) -> Vec<Program> {
    on_each_tier(Engine::builder(), vm, text)
}

/// A loop that never ends, on each VM that can have one.
pub const ENDLESS: [(Vm, &str); 4] = [
    (Vm::Hype, "top: jump top"),
    (Vm::Mini, "top: JUMP top"),
    (Vm::Water, "top: Jmp top"),
    (Vm::Argon, "top: JUMP top"),
];

/// Recurses to a depth of r1 and calls `visit` at the bottom, forty times over. The result is the sum.
const DESCENT: &str = r#"
@down:
    .param depth
    BRLT 0, r1, deeper / CALLFN 0, "visit" / RETURN
deeper:
    LOAD r2, 1 / SUB r3, r1, r2 / FUNCREF r4, @down / ARGBLK 1 / ARG r3 / CALL r0, r5, r4 / ADD r0, r0, r2 / RETURN
@main:
    LOAD r0, 0 / LOAD r1, 0 / LOAD r2, 1 / FUNCREF r3, @down
again:
    ARGBLK 1 / ARG r1 / CALL r4, r5, r3 / ADD r0, r0, r4 / ADD r1, r1, r2 / BRLT r1, 40, again
    RETURN
"#;

fn entries<T>(instance: &Instance<T>) -> u64 {
    instance
        .stats()
        .attempts
        .iter()
        .map(|region| region.entries)
        .sum()
}

fn kind<T>(result: Result<T, RunError>) -> ErrorKind {
    result.err().expect("an error").kind()
}

#[test]
fn a_pause_at_any_fuel_changes_nothing() {
    let fib = "@fib: / BRLT r0, 2, done / LOAD r1, 1 / SUB r2, r0, r1 / CALLF 2, @fib / LOAD r1, 2 / SUB r3, r0, r1 / \
               CALLF 3, @fib / ADD r0, r2, r3 / done: RETURN / @main: / LOAD r0, 8 / CALLF 0, @fib / RETURN";
    let countdown = "LOAD_FUNCTION f, n { / IDENTIFIER n / BOOL r0 / JUMP_IF_FALSE r0, end / IDENTIFIER f / INIT_CALL 1 / \
                     LOAD_SUBTRACTION_FUNCTION / INIT_CALL 2 / IDENTIFIER n / INSERT_ARG 0 / LOAD_NUMBER r0, 1 / INSERT_ARG 1 / \
                     CALL / INSERT_ARG 0 / CALL / end: / } / DECLARE f, r0 / INIT_CALL 1 / LOAD_NUMBER r0, 9 / INSERT_ARG 0 / CALL";
    for (vm, text) in [
        (
            Vm::Hype,
            "push 30 / top: dup0 / print / push 1 / sub / dup0 / jcond top",
        ),
        (Vm::Mini, fib),
        (
            Vm::Water,
            r#"LdStr "" / top: LdOne / Add / Store "s" / Dup / NamedProp "length" / Load 20 / LT / JmpTruePop top"#,
        ),
        (Vm::Argon, countdown),
        (
            Vm::Nano,
            r#".data "a" / LOAD d0, r0 / JPIF r0, 1 / EXIT / MOVE r0, r1 / EXIN r1 / MOVE r2, r0"#,
        ),
    ] {
        let programs = programs(vm, text);
        let after = |program: &Program, first: u64| {
            let mut instance = program.instantiate();
            let paused = instance.run_for(first);
            let used = instance.fuel_used();
            let status = instance.run_for(u64::MAX);
            (paused, used, Observation::of(&mut instance, status))
        };
        let (.., whole) = after(&programs[0], u64::MAX);
        assert_eq!(whole.ending, Some(Ok(())));
        for (program, fuel) in programs
            .iter()
            .flat_map(|program| (0..=whole.fuel_used).map(move |fuel| (program, fuel)))
        {
            let first = if fuel < whole.fuel_used {
                Status::Paused(Pause::Fuel)
            } else {
                Status::Halted
            };
            assert_eq!(
                after(program, fuel),
                (Ok(first), Some(fuel), whole.clone()),
                "{vm} at {fuel}"
            );
        }
    }
}

#[test]
fn another_thread_interrupts_a_script_that_then_goes_on() {
    for program in ENDLESS.iter().flat_map(|&(vm, text)| programs(vm, text)) {
        let mut instance = program.instantiate();
        for _ in 0..2 {
            let handle = instance.interrupt_handle();
            let interrupter = thread::spawn(move || {
                thread::sleep(std::time::Duration::from_millis(10));
                handle.interrupt();
            });
            assert_eq!(instance.run(), Ok(Status::Paused(Pause::Interrupt)));
            interrupter.join().unwrap();
        }
        assert_eq!(instance.run_for(1000), Ok(Status::Paused(Pause::Fuel)));
    }
}

#[test]
fn an_interrupt_between_runs_waits_for_the_next() {
    let mut instance = programs(Vm::Nano, "EXIT")[0].instantiate();
    instance.interrupt_handle().interrupt();
    assert_eq!(
        [instance.run(), instance.run()],
        [Ok(Status::Paused(Pause::Interrupt)), Ok(Status::Halted)]
    );
}

#[test]
fn a_host_function_pauses_at_any_depth_and_compiled_code_is_entered_again() {
    for (tier, program) in programs(Vm::Mini, DESCENT).into_iter().enumerate() {
        let mut instance = program.instantiate_with(0);
        instance.register("visit", |caller: &mut Caller<u32>| {
            *caller.state_mut() += 1;
            caller.pause();
            100
        });
        let mut entries_so_far = Vec::new();
        while instance.run() == Ok(Status::Paused(Pause::Host)) {
            entries_so_far.push(entries(&instance));
            assert_eq!(*instance.state() as usize, entries_so_far.len());
        }
        assert_eq!(
            (instance.result(), entries_so_far.len()),
            (Ok(4000 + 780), 40)
        );
        assert!(
            tier != 1 || entries_so_far[20..].is_sorted_by(|a, b| a < b),
            "{entries_so_far:?}"
        );
    }
}

#[test]
fn a_host_error_keeps_its_source_and_has_a_backtrace() {
    for program in programs(Vm::Mini, DESCENT) {
        let mut instance = program.instantiate();
        let mut visits = 0;
        instance.register("visit", move || {
            visits += 1;
            if visits > 30 {
                Err(io::Error::new(io::ErrorKind::NotFound, "no such room"))
            } else {
                Ok(0)
            }
        });
        let error = instance.run().unwrap_err();
        assert_eq!(
            (error.kind(), error.message()),
            (ErrorKind::Host, "`visit` failed: no such room")
        );
        assert_eq!(
            error
                .source()
                .unwrap()
                .downcast_ref::<io::Error>()
                .unwrap()
                .kind(),
            io::ErrorKind::NotFound
        );
        assert_eq!(error.backtrace().len(), 32);
        assert_eq!(instance.run(), Err(error));
    }
}

#[test]
fn a_host_panic_crosses_compiled_frames_and_poisons_only_its_instance() {
    for program in programs(Vm::Mini, DESCENT) {
        let mut instance = program.instantiate_with(0);
        instance.register("visit", |caller: &mut Caller<u32>| {
            *caller.state_mut() += 1;
            if *caller.state() == 35 {
                std::panic::resume_unwind(Box::new(35))
            } else {
                0
            }
        });
        let panic = catch_unwind(AssertUnwindSafe(|| instance.run())).unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&35));
        assert_eq!(
            [
                kind(instance.run()),
                kind(instance.call::<()>("down", (1,))),
                kind(instance.global::<()>("x"))
            ],
            [ErrorKind::Usage; 3]
        );
        assert_eq!(instance.into_state(), 35);
        assert_eq!(
            program
                .instantiate()
                .register("visit", || 0)
                .call("down", (50,)),
            Ok(50)
        );
    }
}

#[test]
fn host_functions_take_and_return_ordinary_types() {
    let text = r#"@main: / RETURN / @relay: / .param a / .param b / CALLFN 1, "host" / LOAD r0, r1 / RETURN"#;
    for program in programs(Vm::Mini, text) {
        let mut script = program.instantiate();
        script.register("host", |text: String, times: usize| text.repeat(times));
        assert_eq!(script.call("relay", ("é", 3)), Ok("ééé".to_owned()));
        let error = script.call::<()>("relay", ("é", 1.5)).unwrap_err();
        assert_eq!(
            error.message(),
            "argument 2 of `host`: expected a whole number that fits usize, found the number 1.5"
        );
        assert_eq!(kind(script.call::<f64>("relay", ("é", 1))), ErrorKind::Type);

        script.register(
            "host",
            |stock: HashMap<String, Vec<u8>>, missing: Option<bool>| {
                let totals = stock
                    .into_iter()
                    .map(|(name, counts)| (name, counts.iter().sum::<u8>()));
                missing
                    .is_none()
                    .then(|| totals.collect::<BTreeMap<_, _>>())
            },
        );
        let stock = || BTreeMap::from([("axe", vec![1, 2]), ("rope", vec![])]);
        assert_eq!(
            script.call("relay", (stock(),)),
            Ok(BTreeMap::from([
                ("axe".to_owned(), 3),
                ("rope".to_owned(), 0)
            ]))
        );
        assert_eq!(
            script.call("relay", &[stock().into(), Value::Bool(false)][..]),
            Ok(Value::Null)
        );
        assert_eq!(kind(script.call::<()>("nowhere", ())), ErrorKind::Name);
    }
}

#[test]
fn integers_convert_only_where_they_are_exact() {
    use tierup::FromValue;
    let fits = |number: f64| {
        [
            u8::from_value(number.into()).is_ok(),
            i64::from_value(number.into()).is_ok(),
        ]
    };
    assert_eq!(
        [255.0, 256.0, -1.0, -0.0].map(fits),
        [[true, true], [false, true], [false, true], [true, true]]
    );
    assert_eq!([2f64.powi(63), 0.5, f64::NAN].map(fits), [[false; 2]; 3]);
}

#[test]
fn calls_share_globals_and_survive_errors_pauses_and_collections() {
    let text = r#"
        @main: / LOAD r0, 0 / ASSIGN r1, r0, "total" / RETURN
        @add: / .param amounts / LOADV r0, r0, "total" / LOAD r2, 0 / INDEX r2, r1, r2 / ADD r0, r0, r2
            GLOBALS r2 / LOAD r3, "total" / IDXSET r2, r3, r0 / RETURN
        @wait: / CALLFN 0, "yield" / LOAD r0, 7 / RETURN"#;
    for program in on_each_tier(Engine::builder().max_memory(64 << 10), Vm::Mini, text) {
        let mut script = program.instantiate();
        script.register("yield", |caller: &mut Caller| caller.pause());
        (1..=5000).for_each(|call| assert_eq!(script.call("add", ([2; 20],)), Ok(2 * call)));
        assert_eq!(
            kind(script.call::<()>("add", (Value::List(vec![]),))),
            ErrorKind::Index
        );

        assert_eq!(kind(script.call::<()>("wait", ())), ErrorKind::Paused);
        assert_eq!(
            [
                kind(script.call::<()>("add", ([1],))),
                kind(script.result::<()>())
            ],
            [ErrorKind::Usage; 2]
        );
        assert_eq!((script.run(), script.result()), (Ok(Status::Halted), Ok(7)));

        script.begin_call("wait", ()).unwrap();
        assert_eq!(script.run_for(1), Ok(Status::Paused(Pause::Host)));
        script.abandon();
        script
            .set_global("total", script.global::<i32>("total").unwrap() + 1)
            .unwrap();
        assert_eq!(script.call("add", ([1],)), Ok(10_002));
    }
}

#[test]
fn globals_are_set_before_a_run_and_read_after_it() {
    let argon = "LOAD_ADDITION_FUNCTION / INIT_CALL 2 / IDENTIFIER given / INSERT_ARG 0 / INSERT_ARG 1 / CALL / DECLARE made, r0";
    for (vm, text) in [
        (
            Vm::Mini,
            r#"LOADV r0, r0, "given" / ADD r0, r0, r0 / ASSIGN r1, r0, "made" / RETURN"#,
        ),
        (
            Vm::Water,
            r#"Let "made" / Named "given" / Dup / Add / Store "made""#,
        ),
        (Vm::Argon, argon),
    ] {
        for program in programs(vm, text) {
            let mut script = program.instantiate();
            script
                .set_global("given", 0.1)
                .and_then(|()| script.set_global("unused", "é"))
                .unwrap();
            assert_eq!(script.run(), Ok(Status::Halted));
            assert_eq!(
                (script.global("made"), script.global("unused")),
                (Ok(0.2), Ok("é".to_owned())),
                "{vm}"
            );
            assert_eq!(script.global("other"), Ok(None::<f64>));
            assert_eq!(
                [
                    kind(script.global::<f64>("other")),
                    kind(script.global::<String>("made"))
                ],
                [ErrorKind::Name, ErrorKind::Type]
            );
        }
    }
    assert_eq!(
        kind(programs(Vm::Hype, "")[0].instantiate().set_global("x", 1)),
        ErrorKind::Usage
    );
}

#[test]
fn values_cross_as_copies_and_keep_their_shape() {
    let odd_nan = Value::Number(f64::from_bits(0xfffe_0000_dead_beef));
    let nested = Value::Map(vec![(
        "list".into(),
        vec![Value::Null, 1.5.into(), "😀".into()].into(),
    )]);
    for (vm, text) in [
        (Vm::Mini, r#"LOADV r0, r0, "x" / RETURN"#),
        (Vm::Water, r#"Named "x""#),
    ] {
        let mut script =
            on_each_tier(Engine::builder().collector_stress(true), vm, text)[0].instantiate();
        script
            .set_global("x", nested.clone())
            .and_then(|()| script.set_global("nan", odd_nan.clone()))
            .unwrap();
        assert_eq!(script.run(), Ok(Status::Halted));
        assert!(script.global::<f64>("nan").unwrap().is_nan());
        let copy = script.result::<Value>();
        drop(script);
        assert_eq!(copy.as_ref(), Ok(&nested));
    }
}

#[test]
fn hypescript_shows_its_stack_and_variables() {
    for program in programs(
        Vm::Hype,
        "push 2 / varres / push 7 / push 1 / varst / push 9",
    ) {
        let mut script = program.instantiate();
        assert_eq!(script.run(), Ok(Status::Halted));
        assert_eq!(
            (script.stack(), script.variables()),
            (Some(&[9][..]), Some(&[0, 7][..]))
        );
        assert!(script.registers().is_none());
    }
}

#[test]
fn a_system_call_waits_for_the_host_and_may_fail() {
    let mut script = programs(
        Vm::Nano,
        r#".data "click" / LOAD d0, r0 / SYSC 5 / MOVE r1, r2 / SYSC 6"#,
    )[0]
    .instantiate_with(String::new());
    script.register_syscall(5, |caller, registers| {
        *caller.state_mut() = registers.text(0);
        caller.pause();
    });
    assert_eq!(
        (script.run(), script.state().as_str()),
        (Ok(Status::Paused(Pause::Host)), "click")
    );
    script
        .registers_mut()
        .unwrap()
        .set(1, vec![Value::from(1), Value::Null, [2, 3].into()]);
    script.register_syscall(6, |_, registers| Err(registers.text(2)));
    let error = script.run().unwrap_err();
    assert_eq!(
        (error.kind(), error.message()),
        (ErrorKind::Host, "system call 6 failed: 1,,2,3")
    );
    assert_eq!(error.location().unwrap().pc, Some(8));
}

struct Pipe(mpsc::Sender<Vec<u8>>);

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0
            .send(bytes.to_vec())
            .map(|()| bytes.len())
            .map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn input_and_output_are_any_streams() {
    for (vm, text) in [
        (Vm::Hype, "read / print"),
        (
            Vm::Mini,
            r#"CALLFN 0, "input" / CALLFN 0, "print" / RETURN"#,
        ),
        (Vm::Nano, "SYSC 0"),
    ] {
        for program in programs(vm, text) {
            let run = |output| {
                let mut script = program.instantiate();
                script.register_syscall(0, |caller, _| {
                    caller
                        .read_line()
                        .and_then(|line| caller.write(line.unwrap() + "\n"))
                });
                script.set_input(io::BufReader::with_capacity(1, &b"42\r\n"[..]));
                script.set_output(Pipe(output));
                script.run()
            };
            let (sender, receiver) = mpsc::channel();
            assert_eq!(run(sender), Ok(Status::Halted));
            assert_eq!(receiver.iter().flatten().collect::<Vec<_>>(), b"42\n");
            let (closed, _) = mpsc::channel();
            assert_eq!(kind(run(closed)), ErrorKind::Output);
        }
    }
}

#[test]
fn instances_move_between_threads_and_share_native_code() {
    fn is_shared<T: Send + Sync + 'static>() {}
    is_shared::<(
        Engine,
        Program,
        RunError,
        tierup::Error,
        tierup::InterruptHandle,
        Value,
    )>();

    let hype = "push 0 / top: push 1 / add / dup0 / push 200000 / lt / jcond top / print";
    let mini = r#"LOAD r0, 0 / LOAD r1, 1 / LOAD r2, 200000 / top: ADD r0, r0, r1 / BRLT r0, r2, top / CALLFN 0, "print" / RETURN"#;
    let finish = |mut instance: Instance| {
        assert_eq!(
            (instance.run(), instance.take_output()),
            (Ok(Status::Halted), "200000\n".into())
        );
    };
    for program in [(Vm::Hype, hype), (Vm::Mini, mini)]
        .iter()
        .flat_map(|&(vm, text)| programs(vm, text).pop())
    {
        let race = || {
            let mut instances: Vec<_> = (0..4).map(|_| program.instantiate()).collect();
            assert_eq!(instances[0].run_for(1000), Ok(Status::Paused(Pause::Fuel)));
            thread::scope(|scope| {
                instances
                    .into_iter()
                    .for_each(|instance| _ = scope.spawn(|| finish(instance)))
            });
            let observer = program.instantiate();
            (observer.stats().regions, entries(&observer))
        };
        let ((regions, entered), (regions_later, entered_later)) = (race(), race());
        assert!(
            !program.vm().has_jit()
                || (regions > 0 && regions_later == regions && entered_later > entered)
        );
    }
}
