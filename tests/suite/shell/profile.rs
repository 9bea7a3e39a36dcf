//! `--profile`, and `--stats` for source.

use serde_json::Value;

use crate::cli::Desk;
use crate::support::TIERS;

/// Nearly all the time goes to line 2 of the module.
fn desk() -> Desk {
    Desk::with(&[
        ("main.ms", "import \"work\"\nprint work.spin > 0"),
        (
            "work.ms",
            "spin = function\n\tn = 0; while time < 0.3 or n < 1e5; n += 1; end while\n\treturn n\nend function",
        ),
    ])
}

#[test]
fn the_profile_names_the_line_its_function_and_the_tier() {
    for (tier, activity) in TIERS.iter().zip(["interpreting", "native"]) {
        let done = desk().run(&format!("run main.ms --profile --json --tier {tier}"), "");
        let report: Value = serde_json::from_str(&done.out).unwrap();
        let lines = report["profile"].as_array().unwrap();
        let mut running = lines.iter().filter(|line| line["activity"] != "compiling");
        let top = running.next().unwrap();
        assert_eq!(
            (
                &top["module"],
                &top["function"],
                &top["line"],
                &top["activity"]
            ),
            (&"work".into(), &"spin".into(), &2.into(), &activity.into())
        );
    }
    let done = desk().run("--profile main.ms", "");
    assert_eq!(done.out, "1\n");
    assert!(
        done.err.contains("spin (work.ms)") && done.err.contains("work.ms:2 in spin"),
        "{done:?}"
    );
}

#[test]
fn profiling_changes_neither_output_nor_fuel() {
    let desk = Desk::with(&[(
        "a.ms",
        "xs = []; for i in range(3000); xs.push i * i; end for; print xs.sum",
    )]);
    let outcome = |flags: &str| {
        let report: Value = serde_json::from_str(
            &desk
                .run(&format!("run a.ms --json --fuel 999999 {flags}"), "")
                .out,
        )
        .unwrap();
        (
            report["output"].clone(),
            report["fuel_used"].as_u64().unwrap(),
        )
    };
    for tier in TIERS {
        assert_eq!(
            outcome(&format!("--profile --tier {tier}")),
            outcome("--tier interp")
        );
    }
}

#[test]
fn only_source_can_be_profiled() {
    let done = Desk::with(&[("a.hya", "halt")]).run("run a.hya --profile", "");
    assert!(
        done.code == 2 && done.err.contains("--profile is for MiniScript"),
        "{done:?}"
    );
}

#[test]
#[cfg(feature = "jit")]
fn stats_speak_of_functions_and_lines() {
    let done = desk().run("--stats --tier jit main.ms", "");
    assert!(
        done.err.contains("spin (work.ms:") && !done.err.contains("pc "),
        "{done:?}"
    );
}
