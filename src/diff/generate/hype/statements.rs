//! Statements other than loops and calls.

use super::writer::Writer;

const SHUFFLES: &[&str] = &[
    "dup0", "dup1", "dup2", "dup3", "swap", "pop", "add", "not", ".byte 0",
];

impl Writer<'_> {
    pub fn statements(&mut self) {
        self.statement();
        while !self.is_full() && self.choices.chance(if self.depth == 0 { 80 } else { 35 }) {
            self.statement();
        }
    }

    pub fn statement(&mut self) {
        if self.is_full() || self.depth > 2 {
            return self.assign();
        }
        self.one_of(&[
            (10, Self::assign),
            (6, Self::store),
            (3, Self::print),
            (5, Self::branch),
            (3, Self::late_branch),
            (4, Self::counted_loop),
            (1, Self::stack_loop),
            (5, Self::sweep),
            (2, Self::leave_round),
            (3, Self::choice),
            (4, Self::shuffle),
            (3, Self::scope),
            (4, Self::resize),
            (2, Self::jump_table),
            (3, Self::call_statement),
            (1, Self::odd_jump),
        ]);
    }

    pub fn assign(&mut self) {
        self.expression();
        self.variable();
        self.emit("varst");
    }

    pub fn store(&mut self) {
        self.expression();
        self.index();
        self.emit("varst");
    }

    fn print(&mut self) {
        self.expression();
        self.emit_one_of(&["print", "prints"]);
    }

    fn branch(&mut self) {
        let (otherwise, end) = (self.label(), self.label());
        self.condition();
        self.emit(format!("jcond {otherwise}"));
        self.statements();
        if self.choices.chance(50) {
            let jump = self.jump_to(&end);
            self.emit(format!("{jump}, {otherwise}:"));
            self.statements();
            self.emit(format!("{end}:"));
        } else {
            self.emit(format!("{otherwise}:"));
        }
    }

    /// A path that is dead while its loop is recorded, and then upsets what the recording saw.
    fn late_branch(&mut self) {
        self.late_path(|writer| {
            writer.one_of(&[
                (3, Self::statements),
                (2, |writer| {
                    writer.constant();
                    writer.variable();
                    writer.emit("varst");
                }),
                (1, Self::shuffle),
                (1, Self::resize),
            ])
        });
    }

    fn late_path(&mut self, path: impl FnOnce(&mut Self)) {
        let end = self.label();
        self.late_condition();
        self.emit(format!("not, jcond {end}"));
        path(self);
        self.emit(format!("{end}:"));
    }

    /// A branch with arms so short that it may be compiled without branching.
    pub fn choice(&mut self) {
        let (otherwise, end) = (self.label(), self.label());
        let stores = self.choices.chance(25);
        self.condition();
        self.emit(format!("jcond {otherwise}"));
        self.short_arm(stores);
        if stores || self.choices.chance(50) {
            let jump = self.jump_to(&end);
            self.emit(format!("{jump}, {otherwise}:"));
            self.short_arm(stores);
            self.emit(format!("{end}:"));
        } else {
            self.emit(format!("{otherwise}:"));
        }
    }

    fn short_arm(&mut self, stores: bool) {
        if self.depth < 4 && self.choices.chance(20) {
            return self.one_of(&[(1, Self::choice)]);
        }
        if self.choices.chance(40) {
            self.swept_index();
            self.emit("varld");
        } else {
            self.emit_one_of(&[
                "push 2, varld, push 1, add",
                "push 4, varld",
                "push 0, varld",
                "push 9",
            ]);
        }
        if stores {
            self.swept_index()
        } else {
            self.emit_one_of(&["push 2", "push 4"])
        }
        self.emit("varst");
    }

    /// Works on the stack, without caring whether it ends up as high as it was.
    fn shuffle(&mut self) {
        if self.choices.chance(50) {
            self.expression();
        }
        self.emit_one_of(SHUFFLES);
        while self.choices.chance(50) {
            self.emit_one_of(SHUFFLES);
        }
    }

    /// A block with variables of its own, which it adds to the array and takes off again. A late
    /// path may use one of them after that.
    fn scope(&mut self) {
        let count = self.choices.within(1..=3);
        self.emit(format!("push {count}, varres"));
        self.locals += count;
        self.use_last_variable();
        self.statement();
        self.use_last_variable();
        self.emit(format!("push {count}, vardisc"));
        if self.choices.chance(25) {
            self.late_path(Self::use_last_variable);
        }
        self.locals -= count;
    }

    /// Changes the size of the array, often for good, and often between uses of the variables at its end.
    fn resize(&mut self) {
        if self.choices.chance(50) {
            self.use_last_variable();
        }
        self.one_of(&[
            (6, |writer| {
                writer.emit_one_of(&["push 1", "push 1", "push 2", "push 3"])
            }),
            (1, |writer| writer.emit("push 20")),
            (2, Self::counter),
            (3, |writer| writer.late(|writer| writer.emit("push 0"))),
        ]);
        self.emit_one_of(&["varres", "vardisc", "dup0, vardisc, varres"]);
        if self.choices.chance(50) {
            self.use_last_variable();
        }
    }

    fn use_last_variable(&mut self) {
        if self.choices.chance(50) {
            self.last_variable();
            self.emit_one_of(&["varld, push 2, varst", "varld, print"]);
        } else {
            self.counter();
            self.last_variable();
            self.emit("varst");
        }
    }

    fn jump_table(&mut self) {
        let cases: Vec<_> = (0..self.choices.within(2..=7))
            .map(|_| self.label())
            .collect();
        let end = self.label();
        self.counter();
        self.emit(format!("push {}, mod", cases.len()));
        // An entry is a push of two bytes and a jump, with this much padding.
        let padding = self.choices.pick(&[0, 1, 2]);
        self.emit(format!("push {}, mul, jump", 4 + padding));
        for case in &cases {
            self.emit(format!("push16s {case} - {case}_from, jump, {case}_from:"));
            for _ in 0..padding {
                self.emit("halt");
            }
        }
        for (number, case) in cases.iter().enumerate() {
            self.emit(format!("{case}:"));
            if number == 0 {
                self.statement()
            } else {
                self.emit(format!("push {number}, print"))
            }
            if self.choices.chance(70) {
                self.emit(format!("jump {end}"));
            }
        }
        self.emit(format!("{end}:"));
    }

    /// A jump that is computed, lands in a literal, or goes wild late.
    fn odd_jump(&mut self) {
        match self.choices.below(4) {
            0 => {
                self.condition();
                self.emit("push 0, varld, push 2, and, jcond, push 5, numvars, print");
            }
            1 => {
                // The literal's bytes are `push 5, print, numvars`.
                self.condition();
                self.emit("not, jump, push32 0x2805fc1e, print");
            }
            2 => {
                self.late(|writer| writer.emit("push 0"));
                self.emit("jump");
            }
            _ => {
                self.late(|writer| writer.emit("push 0"));
                self.emit("not, push 1, jcond, halt");
            }
        }
    }
}
