//! When something happens: once the code around it has been compiled, or again and again.

use super::writer::{Expression, Writer};

/// By this round a loop, and the functions that it calls in each round, have been compiled.
const FIRST_LATE_ROUND: usize = 4;

impl<'a> Writer<'a> {
    /// It is never the last, so that what follows from a change has a round to show in.
    pub fn late_round(&mut self) -> usize {
        self.choices.within(FIRST_LATE_ROUND..=self.plan.rounds - 2)
    }

    /// 0 at first, and 1 in a late round or from then on.
    pub fn late_flag(&mut self) -> String {
        let relation = self.choices.pick(&["==", ">="]);
        format!("({} {relation} {})", self.round(), self.late_round())
    }

    /// 1 in every few rounds, so that what depends on it is compiled too.
    pub fn periodic_flag(&mut self) -> String {
        let period = self.choices.within(2..=4);
        format!(
            "({} % {period} == {})",
            self.counter(),
            self.choices.below(period)
        )
    }

    pub fn some_flag(&mut self) -> String {
        if self.choices.chance(35) {
            self.periodic_flag()
        } else {
            self.late_flag()
        }
    }

    /// Flags for `count` steps that happen in turn: once each and late, or in a cycle.
    pub fn schedule(&mut self, count: usize) -> Vec<String> {
        if self.scope.counters.is_empty() {
            return vec!["1".into(); count];
        }
        let round = self.round();
        if self.choices.chance(25) {
            let period = count + self.choices.within(1..=2);
            let flag = |step| format!("({round} % {period} == {})", step + 1);
            return (0..count).map(flag).collect();
        }
        let gap = self.choices.within(1..=3);
        let latest = (self.plan.rounds - 2).saturating_sub((count - 1) * gap);
        let first = self
            .choices
            .within(FIRST_LATE_ROUND - 1..=latest.max(FIRST_LATE_ROUND - 1));
        let flag = |step| format!("({round} == {})", first + step * gap);
        (0..count).map(flag).collect()
    }

    /// A value that is `steady` at first, and `other` late in the run.
    ///
    /// Both are put in a list, and the flag is the index. A branch that is first taken late would leave
    /// compiled code, and the new value would never meet the guards.
    pub fn late_value(&mut self, steady: Expression<'a>, other: Expression<'a>) -> String {
        format!("[{}, {}][{}]", steady(self), other(self), self.late_flag())
    }
}
