//! Output that is still in a buffer when a signal comes.

use std::fs::File;
use std::os::unix::process::ExitStatusExt;
use std::process::Command;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::cli::Desk;
use crate::support::TIERS;

#[test]
fn what_was_printed_before_a_signal_is_written_out() {
    // `makedir` tells the test that the printing is done, and flushes nothing.
    let script =
        "for i in range(1, 500); print i; end for; file.makedir \"ready\"; while true; end while";
    let expected: String = (1..=500).map(|i| format!("{i}\n")).collect();
    for (signal, tier) in [Signal::INT, Signal::TERM, Signal::HUP]
        .into_iter()
        .cycle()
        .zip(TIERS.iter().cycle())
        .take(3)
    {
        let desk = Desk::with(&[("a.ms", script)]);
        // `env` undoes the ignoring of signals that tests inherit from `nohup` or from a shell's `&`.
        let mut child = Command::new("env")
            .args(["--default-signal", env!("CARGO_BIN_EXE_tierup")])
            .args(["run", "a.ms", "--timeout", "60s", "--tier", tier])
            .current_dir(&desk.0)
            .stdout(File::create(desk.0.path().join("out")).unwrap())
            .spawn()
            .unwrap();
        while !desk.0.path().join("ready").exists() {
            assert_eq!(child.try_wait().unwrap(), None);
            std::thread::sleep(Duration::from_millis(5));
        }
        assert!(
            desk.read("out").len() < expected.len(),
            "nothing is held back"
        );
        kill_process(Pid::from_child(&child), signal).unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(signal.as_raw()));
        assert_eq!(desk.read("out"), expected.as_bytes());
    }
}

#[test]
fn a_signal_that_is_ignored_stays_so() {
    let done = Command::new("sh")
        .args([
            "-c",
            "trap '' HUP; exec \"$0\" -c \"$1\"",
            env!("CARGO_BIN_EXE_tierup"),
        ])
        .arg("for i in range(500); print \"\", \" \"; end for; exec \"kill -HUP $PPID\"; wait 0.1; print \"alive\"")
        .output()
        .unwrap();
    assert_eq!(done.stdout.trim_ascii(), b"alive");
}
