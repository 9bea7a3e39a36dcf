//! Loops. Those of `@main` are the program's phases.

use std::ops::Range;

use super::writer::{Loop, Writer};
use crate::diff::generate::mini::text::emit;

impl Writer<'_> {
    pub(super) fn phases(&mut self) {
        let mut last_body: Option<Range<usize>> = None;
        for _ in 0..self.choices.weighted(&[(3, 1), (4, 2), (2, 3)]) {
            if last_body.is_some() {
                self.between_phases();
            }
            // Outside a loop, a function is compiled by itself, with the interpreter's frame as its root.
            if self.choices.chance(20) {
                self.nested(|this| this.call_repeatedly(3..=6));
            }
            self.text.lines = 0;
            let rounds = self.choices.within(6..=14);
            // A copy of the last loop has no profile yet, but its helpers have theirs. If it calls them
            // only late, they are compiled for a state that is gone.
            let copied = last_body.clone().filter(|_| self.choices.chance(50));
            let is_late = copied.is_some() && self.choices.chance(70);
            self.counted_loop(rounds, |this| {
                let switch = this.temporary();
                this.nested(|this| {
                    let value = if is_late {
                        this.late_flag()
                    } else {
                        this.literal("1")
                    };
                    emit!(this, "LOAD {switch}, {value}");
                });
                this.scope.switch = Some(switch);
                let start = this.text.written.len();
                match copied {
                    Some(body) => this.text.repeat(body),
                    None => this.statements(55),
                }
                last_body = Some(start..this.text.written.len());
                this.scope.switch = None;
            });
        }
    }

    fn between_phases(&mut self) {
        if self.choices.chance(50) {
            self.nested(Self::rename);
        }
        while self.choices.chance(45) {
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
