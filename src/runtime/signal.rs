//! Stopping a running script from outside: by an interrupt, or when its time is up.
//!
//! Both set a bit in one word. Every tier polls that word at back edges and calls, and an instruction
//! that may take long polls it through [`Signal::spend`]. See [`work`](super::work) for what happens then.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::error::{ErrorKind, RunError};
use super::work::{self, PIECE, Patience};

const INTERRUPT: u32 = 1;
const TIMEOUT: u32 = 2;

/// A pass over this many items takes about as long as accounting for it would.
const SHORT_PASS: usize = 256;

/// What an instance shares with those who may stop it.
#[derive(Debug, Default)]
pub(crate) struct Signal {
    /// Not zero when the script should stop.
    word: AtomicU32,
    patience: Patience,
}

impl Signal {
    /// For work that the host asks for between runs, and that nothing stops.
    pub fn quiet() -> &'static Self {
        static QUIET: Signal = Signal {
            word: AtomicU32::new(0),
            patience: Patience::new(),
        };
        &QUIET
    }

    /// Whether the machine should return `Pause::Interrupt` before its next instruction.
    #[inline(always)]
    pub fn is_raised(&self) -> bool {
        self.word.load(Relaxed) != 0
    }

    #[inline(always)]
    pub fn has_timed_out(&self) -> bool {
        self.word.load(Relaxed) & TIMEOUT != 0
    }

    /// For long work that cannot start again, and so goes on after an interrupt.
    #[inline]
    pub fn check_timeout(&self) -> Result<(), RunError> {
        if self.has_timed_out() {
            Err(RunError::timed_out())
        } else {
            Ok(())
        }
    }

    /// Accounts for work inside one instruction. A step is one byte or one value. If this fails, the
    /// instruction must fail too, and have changed nothing that a script can see.
    #[inline(always)]
    pub fn spend(&self, steps: usize) -> Result<(), RunError> {
        work::note(steps);
        if self.is_raised() {
            return self.spend_while_raised(steps);
        }
        Ok(())
    }

    #[cold]
    fn spend_while_raised(&self, steps: usize) -> Result<(), RunError> {
        self.check_timeout()?;
        if self.patience.allows(steps) {
            return Ok(());
        }
        Err(RunError::new(
            ErrorKind::Paused,
            "the instruction was interrupted",
        ))
    }

    /// Divides a pass over `range` into pieces, and [spends](Self::spend) for each before giving it out.
    #[inline(always)]
    pub fn pieces(
        &self,
        range: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = Result<Range<usize>, RunError>> {
        (0..range.len().div_ceil(PIECE)).map(move |number| {
            let start = range.start + number * PIECE;
            let piece = start..range.end.min(start + PIECE);
            self.spend(piece.len()).map(|()| piece)
        })
    }

    /// The same for a pass over text. Each piece is made of whole characters.
    #[inline(always)]
    pub fn text_pieces<'t>(
        &self,
        text: &'t str,
    ) -> impl Iterator<Item = Result<&'t str, RunError>> {
        self.pieces(0..text.len()).map(move |piece| {
            let Range { start, end } = piece?;
            Ok(&text[text.floor_char_boundary(start)..text.floor_char_boundary(end)])
        })
    }

    /// The order of two slices of any length.
    #[inline]
    pub fn compare<T: Ord>(&self, a: &[T], b: &[T]) -> Result<Ordering, RunError> {
        if a.len().min(b.len()) <= SHORT_PASS {
            return Ok(a.cmp(b));
        }
        for piece in self.pieces(0..a.len().min(b.len())) {
            let piece = piece?;
            let (a, b) = (&a[piece.clone()], &b[piece]);
            if a != b {
                return Ok(a.cmp(b));
            }
        }
        Ok(a.len().cmp(&b.len()))
    }

    /// Until the result is dropped, [`spend`](Self::spend) fails only for a timeout.
    #[inline(always)]
    pub fn defer_interrupts(&self) -> impl Drop {
        self.patience.make_endless()
    }

    /// Does one run of a machine. Gives `None` if an interrupt made it give up an instruction, which the
    /// next run starts again.
    #[inline(always)]
    pub fn watch_over<R>(
        &self,
        run: impl FnOnce() -> Result<R, RunError>,
    ) -> Option<Result<R, RunError>> {
        let could_begin = !self.is_raised();
        self.patience.begin_run();
        let outcome = run();
        let has_given_up = self.patience.end_run(could_begin);
        match outcome {
            Err(error) if has_given_up && error.kind() == ErrorKind::Paused => None,
            outcome => Some(outcome),
        }
    }

    pub fn interrupt(&self) {
        self.word.fetch_or(INTERRUPT, Relaxed);
    }

    /// Marks the interrupt as delivered.
    pub fn acknowledge(&self) {
        self.word.fetch_and(!INTERRUPT, Relaxed);
    }

    pub fn raise_timeout(&self) {
        self.word.fetch_or(TIMEOUT, Relaxed);
    }

    pub fn lower_timeout(&self) {
        self.word.fetch_and(!TIMEOUT, Relaxed);
    }
}
