//! What happens only once the code around it has been compiled, or never.

use super::plan::{CLOCK, Kind};
use super::writer::{Register, Statement, Writer};
use crate::diff::generate::mini::text::emit;

impl<'a> Writer<'a> {
    /// A value of this kind that is `steady` at first, and a new one late in the run.
    pub(super) fn late_value(&mut self, kind: Kind, steady: Register) -> Register {
        self.scope.depth += 1;
        let other = self.new_value(kind);
        self.scope.depth -= 1;
        self.late_choice(steady, other)
    }

    /// A value that is `steady` at first, and `other` late in the run.
    ///
    /// Both are put in a list, and the flag is the index. A branch that is first taken late would leave
    /// compiled code, and the new value would never meet the guards.
    pub(super) fn late_choice(&mut self, steady: Register, other: Register) -> Register {
        let (pair, flag) = (self.temporary(), self.late_flag());
        emit!(
            self,
            "LIST {pair}, 2; PUSH {pair}, {steady}; PUSH {pair}, {other}; INDEX {pair}, {pair}, {flag}"
        );
        pair
    }

    /// A value that is false at first, and true once the code around it has been compiled.
    pub(super) fn late_flag(&mut self) -> Register {
        let (counter, rounds) = match self.scope.loops.first() {
            Some(outermost) => (outermost.counter, outermost.rounds),
            None if self.plan.has_clock => {
                let round = self.temporary();
                emit!(self, "LOADV {round}, r0, \"{CLOCK}\"");
                (round, 9)
            }
            // A function is often given its caller's counter.
            None => (self.number_variable(), 10),
        };
        let (flag, round) = (
            self.temporary(),
            self.choices.within(rounds / 2..=rounds - 1),
        );
        if self.choices.chance(50) {
            emit!(self, "LE {flag}, {round}, {counter}");
        } else {
            emit!(self, "EQ {flag}, {counter}, {round}");
        }
        flag
    }

    /// A value that is always false, though usually the compiler cannot tell.
    pub(super) fn false_flag(&mut self) -> Register {
        if self.choices.chance(15) {
            return self.literal("0");
        }
        let (flag, number) = (self.temporary(), self.number_variable());
        emit!(self, "LT {flag}, {number}, {number}");
        flag
    }

    pub(super) fn late_change(&mut self) {
        self.late(Self::change);
    }

    pub(super) fn late_statement(&mut self) {
        self.late(Self::statement);
    }

    fn late(&mut self, statement: Statement<'a>) {
        let (flag, skip) = (self.late_flag(), self.text.label());
        emit!(self, "BRFALSE {flag}, {skip}");
        statement(self);
        emit!(self, "{skip}:");
    }
}
