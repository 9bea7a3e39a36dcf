//! The source of a generator's decisions, and how a failing program is made smaller.
//!
//! A generator is a plain function from [`Choices`] to text. The numbers that it draws are recorded, and
//! shrinking edits that record and runs the generator again. So any shrunk program is one that the
//! generator could have made. For this to work, 0 should always be the simplest choice, and lists should
//! grow by `while choices.chance(..)`, so that deleting a stretch of the record deletes an element.

use std::ops::RangeInclusive;

use fastrand::Rng;

/// Shrinking tries this many programs at most.
const MAX_SHRINK_ATTEMPTS: usize = 20_000;

/// The longest stretch of choices that is deleted at once, apart from halves, quarters and so on.
const MAX_SHORT_STRETCH: usize = 12;

pub(super) struct Choices {
    source: Source,
    drawn: Vec<u64>,
}

enum Source {
    Random(Rng),
    /// A record to follow. After its end every choice is 0.
    Replay(std::vec::IntoIter<u64>),
}

impl Choices {
    pub fn random(seed: u64) -> Self {
        Self {
            source: Source::Random(Rng::with_seed(seed)),
            drawn: Vec::new(),
        }
    }

    pub fn replay(record: Vec<u64>) -> Self {
        Self {
            source: Source::Replay(record.into_iter()),
            drawn: Vec::new(),
        }
    }

    pub fn into_record(self) -> Vec<u64> {
        self.drawn
    }

    fn draw(&mut self, max: u64, random: impl FnOnce(&mut Rng) -> u64) -> u64 {
        let choice = match &mut self.source {
            Source::Random(rng) => random(rng),
            Source::Replay(record) => record.next().unwrap_or(0).min(max),
        };
        self.drawn.push(choice);
        choice
    }

    /// Any 64 bits.
    pub fn bits(&mut self) -> u64 {
        self.draw(u64::MAX, |rng| rng.u64(..))
    }

    /// A number below `count`, which must not be 0.
    pub fn below(&mut self, count: usize) -> usize {
        self.draw(count as u64 - 1, |rng| rng.u64(..count as u64)) as usize
    }

    pub fn within(&mut self, range: RangeInclusive<usize>) -> usize {
        range.start() + self.below(range.end() - range.start() + 1)
    }

    /// True `percent` times in a hundred. It shrinks to false.
    pub fn chance(&mut self, percent: u8) -> bool {
        self.draw(1, |rng| (rng.u8(..100) < percent).into()) == 1
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }

    /// One of `items`, each as likely as its weight says. It shrinks to the first. One whose weight is 0
    /// is never chosen, not even when an edited record is replayed.
    pub fn weighted<T: Copy>(&mut self, items: &[(u32, T)]) -> T {
        let possible: Vec<_> = items.iter().filter(|&&(weight, _)| weight > 0).collect();
        let index = self.draw(possible.len() as u64 - 1, |rng| {
            let total: u32 = possible.iter().map(|&&(weight, _)| weight).sum();
            let mut left = rng.u32(..total);
            let mut index = 0;
            while left >= possible[index].0 {
                left -= possible[index].0;
                index += 1;
            }
            index as u64
        });
        possible[index as usize].1
    }
}

/// Makes `record` shorter and its numbers smaller for as long as the failure stays. `attempt` runs the
/// generator on a candidate and, if the result fails too, returns the choices that were really drawn.
pub(super) fn shrink(
    mut record: Vec<u64>,
    mut attempt: impl FnMut(Vec<u64>) -> Option<Vec<u64>>,
) -> Vec<u64> {
    let mut attempts = 0..MAX_SHRINK_ATTEMPTS;
    let mut improve = |record: &mut Vec<u64>, edit: &dyn Fn(&mut Vec<u64>)| {
        let mut candidate = record.clone();
        edit(&mut candidate);
        let drawn = (candidate != *record)
            .then(|| attempts.next().and_then(|_| attempt(candidate)))
            .flatten();
        let better = drawn.filter(|drawn| (drawn.len(), drawn) < (record.len(), record));
        better.map(|drawn| *record = drawn).is_some()
    };
    loop {
        let before = record.clone();
        let halves = std::iter::successors(Some(record.len() / 2), |length| Some(length / 2));
        for length in halves
            .take_while(|&length| length > MAX_SHORT_STRETCH)
            .chain((1..=MAX_SHORT_STRETCH).rev())
        {
            let mut start = 0;
            while start + length <= record.len() {
                let stretch = start..start + length;
                if !improve(&mut record, &|record| _ = record.drain(stretch.clone())) {
                    start += if length > MAX_SHORT_STRETCH {
                        length / 2
                    } else {
                        1
                    };
                }
            }
        }
        let reductions: [fn(u64) -> u64; 3] = [
            |_| 0,
            |choice| choice / 2,
            |choice| choice.saturating_sub(1),
        ];
        for (index, reduce) in
            (0..record.len()).flat_map(|index| reductions.map(|reduce| (index, reduce)))
        {
            improve(&mut record, &|record| {
                if let Some(choice) = record.get_mut(index) {
                    *choice = reduce(*choice);
                }
            });
        }
        if record == before {
            return record;
        }
    }
}
