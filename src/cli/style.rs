//! Colours. Text that uses them goes through `anstream`, which follows the terminal and `NO_COLOR`.

use std::fmt::Display;
use std::io::Write;

use clap::builder::styling::{AnsiColor, Style};

pub const BAD: Style = AnsiColor::BrightRed.on_default().bold();
pub const GOOD: Style = AnsiColor::Green.on_default();
pub const STRONG: Style = Style::new().bold();
pub const FAINT: Style = Style::new().dimmed();

/// Writes a line to standard error. If that fails there is nowhere left to say so.
pub fn note(text: impl Display) {
    let _ = writeln!(anstream::stderr(), "{text}");
}
