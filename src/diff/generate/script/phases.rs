//! The top level: a few hot loops in turn. Later ones meet the code that earlier ones had compiled.

use super::names::SHARED;
use super::plan::Kind;
use super::writer::{Writer, emit};

const MAX_PHASES: usize = 3;

/// About how many instructions one phase may run.
const PHASE_BUDGET: isize = 3_500;

/// How many programs in a hundred are made to fail.
const PERCENT_FAILING: u8 = 17;

impl Writer<'_> {
    pub fn phases(&mut self) {
        for phase in 1..=MAX_PHASES {
            self.budget = PHASE_BUDGET;
            let is_last = phase == MAX_PHASES || !self.has_room() || !self.choices.chance(40);
            let fails = is_last && self.choices.chance(PERCENT_FAILING);
            if self.choices.chance(70) {
                self.phase_in_function(fails);
            } else {
                self.hot_loop(fails);
            }
            if is_last {
                break;
            }
        }
        let names = SHARED.iter().map(|it| it.0).chain(["d", "ticks", "trail"]);
        for name in names {
            if self.is_defined(name) {
                emit!(self, "print {name}");
            }
        }
    }

    fn phase_in_function(&mut self, fails: bool) {
        let name = self.fresh("run");
        emit!(self, "{name} = function");
        self.within(self.inner_scope(), PHASE_BUDGET, |this| {
            this.indented(|this| this.hot_loop(fails));
        });
        self.line("end function");
        self.line(&name);
        // The second call enters compiled code from the top, with what the first has left behind.
        if self.choices.chance(35) {
            if self.choices.chance(50) {
                self.change();
            }
            self.line(&name);
        }
    }

    fn hot_loop(&mut self, fails: bool) {
        let first = self.scope.variables.len();
        self.start_checksum();
        while self.scope.variables.len() < first + 5 && self.choices.chance(70) {
            self.declaration();
        }
        if self.can_nest() && self.choices.chance(15) {
            self.closure();
        }
        self.counted_loop(self.plan.rounds, |this| {
            this.statement();
            this.statements(85);
            if fails {
                this.failure();
            }
            // A checksum that has become NaN would hide what the later rounds do.
            if let Some(checksum) = this.scope.checksum.clone()
                && this.choices.chance(50)
            {
                this.observe(Kind::Scalar, &checksum);
                emit!(this, "{checksum} = 0");
            }
        });
        let mut names = Vec::from_iter(self.scope.checksum.take());
        names.extend(
            self.scope.variables[first..]
                .iter()
                .map(|it| it.name.clone()),
        );
        emit!(self, "print [{}]", names.join(", "));
    }
}
