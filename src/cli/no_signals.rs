//! In place of `signals` on systems other than Unix, where Ctrl-C keeps its usual effect.

use tierup::InterruptHandle;
use tierup::shell::Shell;

pub fn watch(_: &Shell, _: &InterruptHandle, _: bool) {}

pub fn await_end(_: &Shell) {}
