//! In place of `terminal` on systems other than Unix. Keys then come from whole lines of input.

use std::io;
use std::time::Duration;

#[derive(Debug, Default)]
pub(super) struct Terminal {}

pub(super) enum Keys {}

impl Terminal {
    pub fn restore(&self) {}

    pub fn echoes(&self) -> bool {
        false
    }

    pub fn set_echo(&self, _: bool) {}

    pub fn keys(&self) -> Option<Keys> {
        None
    }
}

impl Keys {
    pub fn typed(&self, _: Duration) -> io::Result<String> {
        match *self {}
    }
}
