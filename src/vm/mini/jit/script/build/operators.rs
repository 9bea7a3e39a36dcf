//! Fuzzy logic, and `isa`.

use super::set::Script;
use crate::vm::mini::bytecode::Relation;
use crate::vm::mini::bytecode::script::OnError;
use crate::vm::mini::jit::build::{Builder, Paths};
use crate::vm::mini::jit::script::assumptions::Question;
use crate::vm::mini::jit::script::helpers;
use crate::vm::mini::jit::seen::Seen;
use crate::vm::mini::jit::ssa::{Interval, Math, NodeId, Op, Pc, Reason, Reg, Types, Width};
use crate::vm::mini::rules::Receiver;

impl Builder<'_, Script<'_, '_, '_>> {
    /// Whether fuzzy logic has worked as plain logic does on what was seen. `numbers` are those for which it does.
    fn is_crisp(&mut self, value: NodeId, at: usize, numbers: Seen) -> bool {
        let seen = self.operand(value, at);
        !seen.intersects(Seen::ERROR | (Seen::NUMBERS - numbers))
            && seen.types().iter().count() <= 3
    }

    /// The truth of an operand of `and`, `or` or `not`. It guards that a number is not fuzzy.
    fn crisp(&mut self, value: NodeId, at: usize) -> Option<NodeId> {
        if let Some(condition) = self.as_condition(value) {
            return Some(condition);
        }
        let seen = self.operand(value, at);
        self.by_type(value, seen.types(), |this, one, typed| match one {
            Types::NUMBER if (seen & Seen::NUMBERS).only(Seen::BITS) => {
                let [is_zero, is_one] = [false, true].map(|it| this.is_value(value, it.into()));
                let yes = this.graph.bool(true);
                let is_bit = this.select(is_one, yes, is_zero);
                this.guard(is_bit, Reason::Integer);
                Some(is_one)
            }
            Types::NUMBER => {
                let whole = this.integer(typed, Interval::SMALL);
                Some(this.int_compare(whole, Relation::Ne, 0))
            }
            _ => this.truth(typed, at, OnError::Stop),
        })
    }

    pub fn negation(&mut self, value: NodeId) -> Option<NodeId> {
        if !self.is_crisp(value, 0, Seen::COUNTS | Seen::SMALL_NEGATIVE) {
            return Some(self.helper(&helpers::NOT, &[value], Types::NUMBER | Types::ERROR));
        }
        let truth = self.crisp(value, 0)?;
        let negated = self.not(truth);
        Some(self.boxed(negated))
    }

    /// `and`, or else `or`.
    pub fn logic(&mut self, is_and: bool, a: NodeId, b: NodeId) -> Option<NodeId> {
        let whole = Seen::COUNTS | Seen::SMALL_NEGATIVE;
        if !self.is_crisp(a, 0, if is_and { whole } else { Seen::BITS })
            || !self.is_crisp(b, 1, whole)
        {
            let helper = if is_and { &helpers::AND } else { &helpers::OR };
            return Some(self.helper(helper, &[a, b], Types::PRESENT));
        }
        let (a, b, settled) = (
            self.crisp(a, 0)?,
            self.crisp(b, 1)?,
            self.graph.bool(!is_and),
        );
        let result = if is_and {
            self.select(a, b, settled)
        } else {
            self.select(a, settled, b)
        };
        Some(self.boxed(result))
    }

    /// Jumps if its left side settles an `and`, or else an `or`.
    pub fn skip(
        &mut self,
        paths: &mut Paths<'_>,
        is_and: bool,
        left: Reg,
        target: Pc,
    ) -> Option<()> {
        let (value, settled) = (self.get(left), self.graph.value((!is_and).into()));
        let (condition, seen) = (self.as_condition(value), self.operand(value, 0));
        if is_and && seen.contains(Seen::ERROR) {
            let is_error = self.is(value, Types::ERROR);
            self.jump_if(paths, (is_error, target), |_| Some(()))?;
        }
        let settles = match condition {
            _ if is_and => {
                let truth = self.truth(value, 0, OnError::Stop)?;
                self.not(truth)
            }
            Some(condition) => condition,
            None => {
                let is_large = |this: &mut Self| {
                    let number = this.float(value);
                    let magnitude = this.numeric(Op::Math(Math::Abs), &[number], None::<Width>);
                    let is_fraction = this.compare_with(magnitude, Relation::Lt, 1.0);
                    Some(this.not(is_fraction))
                };
                if seen.only(Seen::NUMBERS) {
                    is_large(self)?
                } else {
                    let (is_number, no) = (self.is(value, Types::NUMBER), self.graph.bool(false));
                    self.either(is_number, 0.5, is_large, |_| Some(no))?
                }
            }
        };
        self.jump_if(paths, (settles, target), |this| {
            this.set(left, settled);
            Some(())
        })?;
        if condition.is_some() {
            let other = self.graph.value(is_and.into());
            self.set(left, other);
        }
        Some(())
    }

    pub fn isa(&mut self, value: NodeId, class: NodeId) -> Option<NodeId> {
        let by_rule = |this: &mut Self| {
            let outcome = this.helper(&helpers::ISA, &[value, class], Types::NUMBER);
            Some(this.is_value(outcome, true.into()))
        };
        let types = self.set.run.state.builtins.types;
        let map = self
            .known_of(class)
            .and_then(|known| self.set.binding.value(known).map());
        let of = Receiver::ALL
            .into_iter()
            .find(|&of| map.is_some() && types[of as usize] == map);
        let is_instance = match of.filter(|&of| self.ask_node(Question::TypeMap(of)) == Some(class))
        {
            // Maps and errors may also have the type's map among their parents.
            Some(of) => {
                let own = Types::of_receiver(of);
                let (has_parents, has_type) = (
                    self.is(value, (Types::MAP | Types::ERROR) - own),
                    self.is(value, own),
                );
                if self
                    .operand(value, 0)
                    .types()
                    .intersects((Types::MAP | Types::ERROR) - own)
                {
                    self.either(has_parents, 0.3, by_rule, |_| Some(has_type))?
                } else {
                    let has_none = self.not(has_parents);
                    self.guard(has_none, Reason::Type);
                    has_type
                }
            }
            None => by_rule(self)?,
        };
        Some(self.boxed(is_instance))
    }
}
