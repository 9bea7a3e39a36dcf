//! Ending in order on a signal: what the script has printed is written out, and the terminal is put back. The
//! process then dies of the signal, as its parent expects.

#![allow(unsafe_code)]

use std::io::Write;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;
use tierup::shell::Shell;

use super::streams::pending_output;

/// How long to wait for a pipe that nobody reads.
const PATIENCE: Duration = Duration::from_secs(1);

/// Starts to watch. `on_interrupt` is called on Ctrl-C, and says whether the process is to go on. If the system refuses,
/// signals keep their usual effect.
pub fn watch(shell: &Shell, on_interrupt: impl Fn() -> bool + Send + 'static) {
    let (shell, (sender, receiver)) = (shell.clone(), mpsc::channel::<Signals>());
    let watcher = thread::Builder::new()
        .name("tierup-signals".into())
        .spawn(move || {
            for signal in receiver.recv().iter_mut().flat_map(Signals::forever) {
                if signal != SIGINT || !on_interrupt() {
                    end(&shell, signal);
                }
            }
        });
    // A signal that is ignored, as under `nohup`, stays so.
    let wanted = [SIGINT, SIGTERM, SIGHUP]
        .into_iter()
        .filter(|&signal| !is_ignored(signal));
    if let Ok(signals) = watcher.and_then(|_| Signals::new(wanted)) {
        _ = sender.send(signals);
    }
}

fn end(shell: &Shell, signal: i32) {
    let (done, flushed) = mpsc::channel();
    _ = thread::Builder::new().spawn(move || {
        _ = pending_output().flush();
        _ = done.send(());
    });
    _ = flushed.recv_timeout(PATIENCE);
    shell.restore_terminal();
    _ = emulate_default_handler(signal);
}

fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros is a valid `sigaction`. With no new action, the call only fills in the old one.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
