//! Loops. Those of `@main` are the program's phases.

use std::ops::Range;

use super::plan::Theme;
use super::writer::{Loop, Statement, Writer};
use crate::diff::generate::mini::text::emit;

impl Writer<'_> {
    /// One to three loops, with changes between them.
    pub(super) fn phases(&mut self) {
        let mut last_body: Option<Range<usize>> = None;
        let (single_weight, percent_copied) = if self.is_about_aliasing() {
            (1, 80)
        } else {
            (4, 40)
        };
        for phase in 0..self.choices.weighted(&[(single_weight, 1), (4, 2), (2, 3)]) {
            if phase > 0 {
                self.between_phases(phase);
            }
            // Outside a loop, a function is compiled by itself, with the interpreter's frame as its root.
            if self.choices.chance(20) {
                self.nested(|this| this.call_repeatedly(3..=6));
            }
            self.text.lines = 0;
            let rounds = self.choices.within(6..=14);
            // A copy of the last loop has no profile yet, but its helpers have theirs. If it calls them
            // only late, they are compiled for a state that is gone.
            let copied = last_body
                .clone()
                .filter(|_| self.choices.chance(percent_copied));
            let is_late = copied.is_some() && self.choices.chance(70);
            self.counted_loop(rounds, |this| {
                this.start_round(is_late);
                let start = this.text.written.len();
                match copied {
                    Some(body) => this.text.repeat(body),
                    None => this.phase_body(),
                }
                last_body = Some(start..this.text.written.len());
                this.scope.switch = None;
            });
        }
    }

    /// Sets the loop's switch, and the clock.
    fn start_round(&mut self, is_late: bool) {
        let switch = self.temporary();
        self.nested(|this| {
            let value = if is_late {
                this.late_flag()
            } else {
                this.literal("1")
            };
            emit!(this, "LOAD {switch}, {value}");
        });
        self.scope.switch = Some(switch);
        if let Some(clock) = self.scope.clock {
            emit!(self, "LOAD {clock}, {}", self.scope.loops[0].counter);
        }
    }

    /// Statements that suit the program's theme.
    fn phase_body(&mut self) {
        let statement: Statement<'_> = match self.plan.theme {
            Theme::Anything => return self.statements(55),
            Theme::Aliasing(_) => Self::use_around_a_change,
            Theme::Closures => Self::call_callback,
            Theme::DeadPaths => Self::call_live_and_dead,
        };
        self.nested(statement);
        while self.choices.chance(30) {
            if self.choices.chance(50) {
                self.nested(statement);
            } else {
                self.statement();
            }
        }
    }

    /// Perhaps moves each name to its other register, and makes other changes.
    fn between_phases(&mut self, phase: usize) {
        let percent_renamed = if self.is_about_aliasing() { 75 } else { 30 };
        if self.choices.chance(percent_renamed) {
            for (name, homes) in self.scope.names.clone() {
                emit!(self, "NAME {}, \"{name}\"", homes[phase % 2]);
            }
        }
        while self.choices.chance(35) {
            self.nested(Self::change);
        }
    }

    pub(super) fn inner_loop(&mut self) {
        let rounds = self.choices.within(2..=6);
        self.counted_loop(rounds, |this| this.statements(40));
    }

    /// A loop with its test at the top or at the bottom.
    fn counted_loop(&mut self, rounds: usize, body: impl FnOnce(&mut Self)) {
        let first_free = self.scope.top;
        let (counter, one) = (self.literal("0"), self.literal("1"));
        let (top, done) = (self.text.label(), self.text.label());
        let tests_first = self.choices.chance(50);
        emit!(self, "{top}:");
        if tests_first {
            emit!(self, "IFLE {rounds}, {counter}; JUMP {done}");
        }
        self.scope.loops.push(Loop { counter, rounds });
        body(self);
        self.scope.loops.pop();
        emit!(self, "ADD {counter}, {counter}, {one}");
        if !tests_first {
            emit!(self, "IFLT {counter}, {rounds}");
        }
        emit!(self, "JUMP {top}; {done}:");
        self.scope.top = first_free;
    }
}
