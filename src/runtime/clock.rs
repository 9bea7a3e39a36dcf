//! The time that a script sees.

use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

/// How far a simulated clock moves each time that it is read, so that a loop which watches it ends.
const TICK: Duration = Duration::from_millis(1);

/// The date of a simulated clock's start: 2020-01-01, in seconds since 1970.
const SIMULATED_START: u64 = 1_577_836_800;

pub(crate) enum Clock {
    /// Its start, once the script has begun.
    Real(Option<Instant>),
    /// It shows the same times in every run, which comparing runs needs.
    Simulated(Duration),
}

impl Clock {
    pub fn new(is_simulated: bool) -> Self {
        if is_simulated {
            Self::Simulated(Duration::ZERO)
        } else {
            Self::Real(None)
        }
    }

    /// Notes that the script begins, unless it has.
    pub fn start(&mut self) {
        if let Self::Real(start) = self {
            start.get_or_insert_with(Instant::now);
        }
    }

    /// How long ago the script began.
    pub fn elapsed(&mut self) -> Duration {
        self.pass(TICK);
        match *self {
            Self::Real(start) => start.map_or(Duration::ZERO, |start| start.elapsed()),
            Self::Simulated(elapsed) => elapsed,
        }
    }

    /// Moves a simulated clock on.
    pub fn pass(&mut self, time: Duration) {
        if let Self::Simulated(elapsed) = self {
            *elapsed = elapsed.saturating_add(time);
        }
    }

    /// The date, in whole seconds since 1970 began.
    pub fn date(&mut self) -> i64 {
        let seconds = match self {
            Self::Real(_) => SystemTime::now()
                .duration_since(UNIX_EPOCH)
                .unwrap_or_default()
                .as_secs(),
            Self::Simulated(_) => SIMULATED_START.saturating_add(self.elapsed().as_secs()),
        };
        seconds.try_into().unwrap_or(i64::MAX)
    }
}
