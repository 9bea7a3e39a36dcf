//! In place of `signals` on systems other than Unix, where Ctrl-C keeps its usual effect.

use tierup::shell::Shell;

pub fn watch(_: &Shell, _: impl Fn() -> bool + Send + 'static) {}
