//! The terminal on standard input, for reading keys as they are pressed.
//!
//! It stays in its usual mode, which gives whole lines, except while a script asks for keys. So `input` and
//! other programs work as ever, and Ctrl-C is always a signal.

use std::io::{self, stdin};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::termios::{
    LocalModes, OptionalActions, SpecialCodeIndex, Termios, tcgetattr, tcsetattr,
};

#[derive(Debug, Default)]
pub(super) struct Terminal {
    /// Its settings before they were first changed.
    original: Mutex<Option<Termios>>,
}

/// While it lives, keys can be read one by one.
pub(super) struct Keys(Termios);

impl Terminal {
    /// Changes the settings, and gives the earlier ones. `None` if standard input is no terminal.
    fn change(&self, change: impl FnOnce(&mut Termios)) -> Option<Termios> {
        let mut original = self.original.lock().unwrap_or_else(PoisonError::into_inner);
        let before = tcgetattr(stdin()).ok()?;
        let mut after = before.clone();
        change(&mut after);
        original.get_or_insert_with(|| before.clone());
        tcsetattr(stdin(), OptionalActions::Now, &after).ok()?;
        Some(before)
    }

    pub fn restore(&self) {
        if let Some(original) = self
            .original
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
        {
            _ = tcsetattr(stdin(), OptionalActions::Now, &original);
        }
    }

    pub fn echoes(&self) -> bool {
        tcgetattr(stdin()).is_ok_and(|settings| settings.local_modes.contains(LocalModes::ECHO))
    }

    pub fn set_echo(&self, is_on: bool) {
        self.change(|settings| settings.local_modes.set(LocalModes::ECHO, is_on));
    }

    /// `None` if standard input is no terminal.
    pub fn keys(&self) -> Option<Keys> {
        let before = self.change(|settings| {
            settings.local_modes.remove(LocalModes::ICANON);
            settings.special_codes[SpecialCodeIndex::VMIN] = 0;
            settings.special_codes[SpecialCodeIndex::VTIME] = 0;
        });
        before.map(Keys)
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.restore();
    }
}

impl Keys {
    /// What has been typed, after waiting at most `patience` for it. It fails if the terminal has gone.
    pub fn typed(&self, patience: Duration) -> io::Result<String> {
        let (input, mut bytes) = (stdin(), Vec::new());
        let mut timeout = Timespec::try_from(patience).unwrap_or_default();
        // A paste can go on without end.
        while bytes.len() < 1 << 16 {
            match poll(&mut [PollFd::new(&input, PollFlags::IN)], Some(&timeout)) {
                Ok(0) | Err(rustix::io::Errno::INTR) => break,
                outcome => outcome?,
            };
            let mut buffer = [0; 256];
            match rustix::io::read(&input, &mut buffer)? {
                0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                count => bytes.extend_from_slice(&buffer[..count]),
            }
            timeout = Timespec::default();
        }
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}

impl Drop for Keys {
    fn drop(&mut self) {
        _ = tcsetattr(stdin(), OptionalActions::Now, &self.0);
    }
}
