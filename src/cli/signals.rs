//! Ending in order on a signal: what the script has printed is written out, and the terminal is put back. The
//! process then dies of the signal, as its parent expects.

#![allow(unsafe_code)]

use std::io::stdin;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level::{emulate_default_handler, register};
use tierup::InterruptHandle;
use tierup::shell::Shell;

use super::streams::write_out;

/// How long to wait for a pipe that nobody reads.
const PATIENCE: Duration = Duration::from_secs(1);

/// Starts to watch. A signal at once interrupts the script and sets the shell's cancel flag. It then ends the process,
/// unless it is Ctrl-C and someone `is_typing` into the REPL. If the system refuses, signals keep their usual effect.
pub fn watch(shell: &Shell, script: &InterruptHandle, is_typing: bool) {
    let (own_shell, (sender, receiver)) = (shell.clone(), mpsc::channel::<Signals>());
    // The line editor changes the terminal's settings too.
    let settings = tcgetattr(stdin()).ok().filter(|_| is_typing);
    let await_signal = move || {
        for signal in receiver.recv().iter_mut().flat_map(Signals::forever) {
            if signal == SIGINT && is_typing {
                continue;
            }
            write_out(PATIENCE);
            own_shell.restore_terminal();
            if let Some(settings) = &settings {
                _ = tcsetattr(stdin(), OptionalActions::Now, settings);
            }
            _ = emulate_default_handler(signal);
        }
    };
    let watcher = thread::Builder::new()
        .name("tierup-signals".into())
        .spawn(await_signal);
    // A signal that is ignored, as under `nohup`, stays so.
    let wanted = Vec::from_iter(
        [SIGINT, SIGTERM, SIGHUP]
            .into_iter()
            .filter(|&signal| !is_ignored(signal)),
    );
    let Ok(signals) = watcher.and_then(|_| Signals::new(&wanted)) else {
        return;
    };
    _ = sender.send(signals);
    // This cannot be left to the thread. Ctrl-C also ends a command in `exec`, and the script would run on meanwhile.
    for signal in wanted {
        let (is_cancelled, script) = (shell.cancel_flag(), script.clone());
        let stop = move || {
            is_cancelled.store(true, SeqCst);
            script.interrupt();
        };
        // SAFETY: the action only writes two atomics, which a signal handler may do.
        _ = unsafe { register(signal, stop) };
    }
}

/// If a signal has stopped the script, waits for it to end the process.
pub fn await_end(shell: &Shell) {
    while shell.cancel_flag().load(SeqCst) {
        thread::park();
    }
}

fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros is a valid `sigaction`. With no new action, the call only fills in the old one.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
