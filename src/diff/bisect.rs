//! Finding the instruction at which two runs part.

use super::observation::Observation;

/// Two runs that should be the same, and are not.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Divergence {
    /// The last moment at which both were the same. Its `instruction` is the one that parts them.
    /// `None` if they differ from the start, or only when fuel is not counted.
    pub before: Option<Observation>,
    /// The reference run, one instruction later.
    pub expected: Observation,
    /// The other run, after as much fuel.
    pub found: Observation,
}

/// Finds where two runners part, or returns `None` if they agree after `max_fuel` instructions.
///
/// A runner starts the program afresh, runs it with the fuel that it is given, and observes it. Each is
/// called about log2(`max_fuel`) times. If a difference comes and goes, the instruction found is one
/// that brings it about, though maybe not the first.
pub fn bisect(
    mut reference: impl FnMut(u64) -> Observation,
    mut suspect: impl FnMut(u64) -> Observation,
    max_fuel: u64,
) -> Option<Divergence> {
    let mut divergence = Divergence {
        before: None,
        expected: reference(max_fuel),
        found: suspect(max_fuel),
    };
    if divergence.expected == divergence.found {
        return None;
    }
    // The runs differ after `high` instructions, and agree after `low - 1`.
    let (mut low, mut high) = (0, max_fuel);
    while low < high {
        let middle = low.midpoint(high);
        let (expected, found) = (reference(middle), suspect(middle));
        if expected == found {
            (low, divergence.before) = (middle + 1, Some(expected));
        } else {
            (high, divergence.expected, divergence.found) = (middle, expected, found);
        }
    }
    Some(divergence)
}
