//! The REPL and the keyboard, through a pseudo-terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags};
use rustix::process::{Pid, Signal, kill_process};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{LocalModes, tcgetattr};

use crate::cli::Desk;

const CTRL_A: &str = "\x01";
const CTRL_C: &str = "\x03";
const CTRL_D: &str = "\x04";
const UP: &str = "\x1b[A";

/// The editor turns bracketed paste on just before it draws a prompt, and is then ready for keys.
const EDITING: &str = "\x1b[?2004h";

/// How long a test waits for text before it fails.
const PATIENCE: Timespec = Timespec {
    tv_sec: 60,
    tv_nsec: 0,
};

/// `tierup` on a terminal of its own.
struct Terminal {
    child: Child,
    keyboard: File,
    /// The program's side, which keeps its settings readable after the program has ended.
    device: File,
    /// What is on the screen, and has not been expected yet.
    unread: Vec<u8>,
}

impl Terminal {
    fn start(desk: &Desk, arguments: &[&str]) -> Self {
        let keyboard =
            openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
        grantpt(&keyboard)
            .and_then(|()| unlockpt(&keyboard))
            .unwrap();
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let device = File::from(
            rustix::fs::open(ptsname(&keyboard, []).unwrap(), flags, Mode::empty()).unwrap(),
        );
        let stream = || device.try_clone().unwrap();
        // Only a controlling terminal turns Ctrl-C into a signal.
        let child = Command::new("setsid")
            .args([
                "--ctty",
                "env",
                "--default-signal",
                env!("CARGO_BIN_EXE_tierup"),
            ])
            .args(arguments)
            .current_dir(&desk.0)
            .envs([
                ("TERM", "xterm"),
                ("NO_COLOR", "1"),
                ("TIERUP_HISTORY", "history"),
            ])
            .stdin(stream())
            .stdout(stream())
            .stderr(stream())
            .spawn()
            .unwrap();
        Self {
            child,
            keyboard: keyboard.into(),
            device,
            unread: Vec::new(),
        }
    }

    fn press(&mut self, keys: &str) -> &mut Self {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
        self
    }

    /// Waits for a text, and moves past it.
    #[track_caller]
    fn expect(&mut self, text: &str) -> &mut Self {
        loop {
            if let Some(at) = self
                .unread
                .windows(text.len())
                .position(|it| it == text.as_bytes())
            {
                self.unread.drain(..at + text.len());
                return self;
            }
            let ready = poll(
                &mut [PollFd::new(&self.keyboard, PollFlags::IN)],
                Some(&PATIENCE),
            );
            assert_ne!(
                ready,
                Ok(0),
                "{text:?} is not in \"{}\"",
                self.unread.escape_ascii()
            );
            let mut buffer = [0; 4096];
            let count = self.keyboard.read(&mut buffer).unwrap();
            self.unread.extend(&buffer[..count]);
        }
    }

    /// Types at the next prompt, and presses Enter.
    #[track_caller]
    fn enter(&mut self, line: &str) -> &mut Self {
        self.expect(EDITING).press(line).press("\r")
    }

    /// Waits for the end, after which the terminal must be as it was found.
    #[track_caller]
    fn status(&mut self) -> ExitStatus {
        let status = self.child.wait().unwrap();
        let modes = tcgetattr(&self.device).unwrap().local_modes;
        assert!(
            modes.contains(LocalModes::ECHO | LocalModes::ICANON),
            "{modes:?}"
        );
        status
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

#[test]
fn lines_are_edited_and_blocks_have_their_own_prompt() {
    let desk = Desk::with(&[]);
    let mut repl = Terminal::start(&desk, &[]);
    repl.expect("Ctrl-D leaves");
    repl.enter(&format!("* 7{CTRL_A}6 ")).expect("\n42\r\n");
    repl.enter("for i in [1, 2]").expect(EDITING).expect("... ");
    repl.press("print i * _\r")
        .enter("end for")
        .expect("\n42\r\n84\r\n");
    // The prompt does not overwrite a line that has no end.
    repl.enter("print 5 * 5, \"\"").expect("25\r\n");
    // A mistake is reported at once, and ends the block.
    repl.enter("if _ = 1 then").expect("write `==`");
    repl.enter("_ + 1").expect("\n43\r\n");
    assert_eq!(repl.expect(EDITING).press(CTRL_D).status().code(), Some(0));
}

#[test]
fn lines_that_are_typed_ahead_are_not_lost() {
    let desk = Desk::with(&[]);
    Terminal::start(&desk, &["repl"])
        .enter("x = 20\rx + 1\rx + 2")
        .expect("\n21\r\n")
        .expect("\n22\r\n");
}

#[test]
fn history_has_whole_blocks_and_lasts_to_the_next_start() {
    let desk = Desk::with(&[]);
    let mut repl = Terminal::start(&desk, &["repl"]);
    repl.enter("if true then")
        .enter("print 6 * 7")
        .enter("end if")
        .expect("\n42\r\n");
    assert_eq!(repl.enter("exit 3").status().code(), Some(3));
    Terminal::start(&desk, &["repl"])
        .enter(&UP.repeat(2))
        .expect("\n42\r\n");
}

#[test]
fn tab_completes_globals_and_members() {
    let desk = Desk::with(&[("a.ms", "Base = {\"inventory\": [4, 5]}; heroine = new Base")]);
    let mut repl = Terminal::start(&desk, &["-i", "a.ms"]);
    repl.enter("her\t.inv\t.su\t").expect("\n9\r\n");
    repl.enter("\"ab\".upp\t").expect("\nAB\r\n");
    repl.expect(EDITING)
        .press("file.read\t\t")
        .expect("readLines");
}

#[test]
fn ctrl_c_stops_the_entry_and_keeps_the_variables() {
    let desk = Desk::with(&[]);
    let mut repl = Terminal::start(&desk, &["repl"]);
    let endless = [
        "while true; end while",
        "wait 1000",
        "input",
        "key.get",
        "exec \"exec sleep 1000\", 1000",
    ];
    for (round, code) in endless.into_iter().enumerate() {
        repl.enter(&format!(
            "round = {round}; print \"go\" * 2; {code}; round = -1"
        ));
        repl.expect("gogo").press(CTRL_C).expect("Interrupted");
        repl.enter("round + 100")
            .expect(&format!("\n{}\r\n", round + 100));
    }
    // At the prompt, it drops the block so far.
    repl.enter("while true").expect(EDITING).press(CTRL_C);
    repl.enter("round * 11").expect("\n44\r\n");
}

#[test]
fn ctrl_c_in_a_command_ends_the_script_too() {
    let desk = Desk::with(&[]);
    let code = "exec \"echo go >/dev/tty; exec sleep 1000\", 1000; file.makedir \"went on\"";
    let status = Terminal::start(&desk, &["-c", code])
        .expect("go")
        .press(CTRL_C)
        .status();
    assert_eq!(status.signal(), Some(Signal::INT.as_raw()));
    assert!(!desk.0.path().join("went on").exists());
}

#[test]
fn the_terminal_is_restored_when_the_repl_is_terminated() {
    let desk = Desk::with(&[]);
    let mut repl = Terminal::start(&desk, &["repl"]);
    kill_process(Pid::from_child(&repl.expect(EDITING).child), Signal::TERM).unwrap();
    assert_eq!(repl.status().signal(), Some(Signal::TERM.as_raw()));
}

#[test]
fn a_script_gets_keys_without_enter_and_lines_with_it() {
    let script = "key._echo = false; print [key.available, key._echo]
        print [key.get, key.get.code]
        key._echo = true; print input(\"name? \").upper";
    let desk = Desk::with(&[("a.ms", script)]);
    let mut game = Terminal::start(&desk, &["a.ms"]);
    game.expect("[0, 0]")
        .press("é")
        .press(UP)
        .expect("[\"é\", 19]");
    game.expect("name? ").press("ada\r").expect("ada\r\nADA");
    assert!(game.status().success());
}

#[test]
fn the_terminal_is_restored_however_a_script_ends() {
    for (ending, keys) in [
        ("", ""),
        ("exit 1", ""),
        ("undefined", ""),
        ("key.get", CTRL_C),
    ] {
        let desk = Desk::with(&[]);
        let mut game = Terminal::start(
            &desk,
            &["-c", &format!("key._echo = false; print \"go\"; {ending}")],
        );
        assert_eq!(
            game.expect("go").press(keys).status().success(),
            ending.is_empty()
        );
    }
}
