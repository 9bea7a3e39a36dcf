//! The limits on what the JITs compile.

use tierup::{Engine, EngineBuilder, NotCompiled, Source, Status, Tier, Vm};

use crate::embedding::on_each_tier;

#[test]
fn native_code_and_region_size() {
    let hype = format!(
        "push 0\ntop:\n{}dup0\npush 5000\nlt\njcond top\nprint",
        "push 1\nadd\n".repeat(50)
    );
    let mini = format!(
        "LOAD r0, 0\nLOAD r1, 1\ntop:\n{}IFLT r0, 5000\nJUMP top\nCALLFN 0, \"print\"\nRETURN",
        "ADD r0, r0, r1\n".repeat(100)
    );
    for (vm, text) in [(Vm::Hype, hype), (Vm::Mini, mini)] {
        let stats = |settings: EngineBuilder| {
            let outcome = settings
                .tier(Tier::Jit)
                .build()
                .compile_and_run(Source::assembly(vm, &text), "")
                .unwrap();
            assert_eq!(outcome.output, "5000\n");
            outcome.stats
        };
        let largest = |stats: tierup::Stats| {
            stats
                .attempts
                .iter()
                .filter(|region| region.code_bytes > 0)
                .map(|region| region.instructions)
                .max()
        };
        assert!(largest(stats(Engine::builder())) > Some(100));
        assert!(
            largest(stats(Engine::builder().max_region_size(50))) <= Some(50),
            "{vm}"
        );
        let starved = stats(Engine::builder().max_code_size(16));
        assert!(
            starved.regions == 0
                && starved.attempts[0].not_compiled == Some(NotCompiled::CodeLimit),
            "{starved:?}"
        );
    }
}

/// Programs in which few instructions would make very much native code.
fn programs_with_many_edges() -> [(Vm, String); 3] {
    let registers = 4..244;
    let each_register = |line: fn(usize) -> String| registers.clone().map(line).collect::<String>();
    let (writes, reads) = (
        each_register(|n| format!("ADD r{n}, r1, r1 / ")),
        each_register(|n| format!("ADD r3, r3, r{n} / ")),
    );
    let jumps = "BRTRUE r0, far / ".repeat(200);
    let jumps_apart: String = (0..200).map(|n| format!("BRTRUE r0, far{n} / ")).collect();
    let labels: String = (0..200).map(|n| format!("far{n}: NOOP / ")).collect();
    // After a native call, the compiler knows nothing of the registers above its window.
    let forget = "@down: / BRFALSE r0, out / LOAD r0, 0 / CALLF 0, @down / out: RETURN";
    // The jumps test -0, which is no integer, so the compiler learns nothing from one for the next.
    let ones = each_register(|n| format!("LOAD r{}, 1 / ", n + 2));
    let call_often = format!(
        "@main: / {ones} LOAD r0, 0 / again: LOAD r2, -0.0 / LOAD r3, 1 / CALLF 2, @work \
                      / LOAD r1, 1 / ADD r0, r0, r1 / BRLT r0, 20, again / RETURN"
    );
    // A walk of 200,000 hops among 100 computed jumps. Variable 0 is a random number, and 1 the place that a hop leads to.
    let hops = format!(
        "push 3 / varres / push 100 / push 1 / varst \
         / plan: push 0 / varld / push 6364136223846793005 / mul / push 1 / add / dup0 / push 0 / varst \
         / push 4294967296 / div / push 100 / mod / push 1 / varld / dup1 / sub / push 1 / sub / swap / push 1 / varst \
         / push 2 / varld / push 1 / add / dup0 / push 2 / varst / push 200000 / lt / jcond plan \
         / push 1 / varld / {}halt",
        "jump / ".repeat(101)
    );
    [
        // Many jumps lead to a loop that reads many registers.
        (
            Vm::Mini,
            format!(
                "{forget} / @work: / LOAD r2, 1 / CALLF 2, @down / {jumps} far: {reads} BRTRUE r0, far / RETURN / {call_often}"
            ),
        ),
        // Many jumps lead to code that never runs, while many registers are not yet stored.
        (
            Vm::Mini,
            format!(
                "@work: / {writes} {jumps_apart} RETURN / {labels} {reads} RETURN / {call_often}"
            ),
        ),
        (Vm::Hype, hops),
    ]
}

#[test]
fn the_compiler_takes_on_only_so_much() {
    for (vm, text) in programs_with_many_edges() {
        for program in on_each_tier(Engine::builder(), vm, &text) {
            let mut instance = program.instantiate();
            assert_eq!(instance.run(), Ok(Status::Halted));
            for region in instance.stats().attempts {
                assert!(region.code_bytes < 300 << 10, "{vm}: {region:?}");
            }
        }
    }
}
