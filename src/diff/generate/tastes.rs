//! Each program leaves some options out and favours others, so that a few features meet again and again
//! (Groce and others, "Swarm testing").

use foldhash::HashMap;

use crate::diff::choices::Choices;

/// For each kind of decision, how much one program favours each option.
#[derive(Default)]
pub(super) struct Tastes(HashMap<&'static str, Vec<u32>>);

impl Tastes {
    /// One of `options`, by its weight and the program's taste. The first option must always be possible.
    pub fn choose<T: Copy>(
        &mut self,
        choices: &mut Choices,
        decision: &'static str,
        options: &[(u32, T)],
    ) -> T {
        let taste = self.0.entry(decision).or_insert_with(|| {
            let factor = |_| choices.weighted(&[(4, 4), (4, 0), (2, 24)]);
            options.iter().map(factor).collect()
        });
        let mut weighted: Vec<_> = options.to_vec();
        for ((weight, _), factor) in weighted.iter_mut().zip(taste) {
            *weight *= *factor;
        }
        weighted[0].0 = weighted[0].0.max(1);
        choices.weighted(&weighted)
    }
}
