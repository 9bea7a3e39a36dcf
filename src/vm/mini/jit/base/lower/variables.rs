//! Naming registers, and finding variables by name.
//!
//! The first word of a frame's bindings is a value like any other, with some of its bits known, so a
//! lookup in straight code or in a loop usually needs no check at all.

use cranelift_codegen::ir;
use cranelift_codegen::ir::condcodes::IntCC;

use super::builder::Lower;
use crate::vm::mini::bytecode::base::Reg;
use crate::vm::mini::code::base::Variables;
use crate::vm::mini::jit::base::native::{Part, Reason};
use crate::vm::mini::jit::base::profile::{Feedback, Holder};
use crate::vm::mini::jit::base::runtime;
use crate::vm::mini::jit::base::types::{Ty, Val};
use crate::vm::mini::value::{BindingId, Map, Value, bit};

fn word_offset(word: usize) -> usize {
    Map::SCOPE_BOUND_OFFSET + word * size_of::<u64>()
}

impl Lower<'_, '_> {
    /// Whether a binding of the innermost frame is in force, if that is known.
    fn is_bound(&mut self, binding: BindingId) -> Option<bool> {
        match (bit(binding), self.part(Part::Bound).ty) {
            ((0, bit), Ty::Bound { must, may }) if must & bit == may & bit => Some(must & bit != 0),
            _ => None,
        }
    }

    /// A value that is not zero if the binding is in force.
    fn test_bound(&mut self, binding: BindingId) -> ir::Value {
        let (word, bit) = bit(binding);
        let holder = self.part(if word == 0 { Part::Bound } else { Part::Scope });
        let holder = self.word(holder);
        let bits = if word == 0 {
            holder
        } else {
            self.emit.field(holder, word_offset(word))
        };
        self.emit.and(bits, bit)
    }

    /// Ends some bindings, and may begin one.
    fn rebind(&mut self, ended: impl Iterator<Item = BindingId>, begun: Option<BindingId>) {
        let function = self.frame().function;
        let mut changes = vec![(0, 0); function.names.words()];
        for (word, bit) in ended.map(bit) {
            changes[word].0 |= bit;
        }
        if let Some((word, bit)) = begun.map(bit) {
            changes[word].1 |= bit;
        }
        for (word, (cleared, set)) in changes
            .into_iter()
            .enumerate()
            .filter(|&(_, change)| change != (0, 0))
        {
            let (bound, scope) = (self.part(Part::Bound), self.part(Part::Scope));
            let old = if word == 0 {
                self.word(bound)
            } else {
                self.emit.field(scope.ir(), word_offset(word))
            };
            let kept = self.emit.and(old, !cleared);
            let new = self.emit.or(kept, set);
            if function.scoped {
                self.emit.set_field(scope.ir(), word_offset(word), new);
                self.state.forget_items();
            }
            if let (0, Ty::Bound { must, may }) = (word, bound.ty) {
                self.set_part(
                    Part::Bound,
                    Val::new(
                        Ty::Bound {
                            must: must & !cleared | set,
                            may: may & !cleared | set,
                        },
                        new,
                    ),
                );
            }
        }
    }

    pub(super) fn bind(&mut self, binding: BindingId) {
        if self.is_bound(binding) == Some(true) {
            return;
        }
        let (names, scope) = (&self.frame().function.names, self.part(Part::Scope));
        if scope != Val::NULL {
            let (has_keys, done) = (self.emit.cold_block(), self.emit.block());
            let used = self.emit.count(scope.ir(), Map::OFFSETS.len);
            let is_unused = self.emit.not(used);
            self.emit.branch(is_unused, done, has_keys);
            self.emit.switch_to(has_keys);
            self.apply(
                runtime::DROP_KEY,
                &[scope, Val::constant(names.get(binding).name)],
            );
            self.emit.jump(done, &[]);
            self.emit.switch_to(done);
        }
        self.rebind(names.rivals(binding), Some(binding));
    }

    pub(super) fn variables(&mut self, dst: Reg, which: Variables) -> Val {
        self.rebind(self.frame().function.names.of_register(dst), None);
        match which {
            Variables::Locals => self.part(Part::Scope),
            Variables::Outer => self.part(Part::Outer),
            Variables::Globals => Val::GLOBALS,
        }
    }

    pub(super) fn variable(&mut self, dst: Reg, name: Value, feedback: &Feedback) -> Val {
        let names = &self.frame().function.names;
        let mut possible = names.of_name(name).to_vec();
        possible.retain(|&binding| self.is_bound(binding) != Some(false));
        if let Some(&binding) = possible
            .iter()
            .find(|&&binding| self.is_bound(binding) == Some(true))
        {
            return self.get(names.get(binding).reg);
        }
        let holder = match feedback.holder {
            Some(Holder::Local(binding)) if possible.contains(&binding) => {
                match bit(binding) {
                    (0, bit) => self.expect_bound(bit),
                    _ => {
                        let is_bound = self.test_bound(binding);
                        self.guard(is_bound, Reason::Name);
                    }
                }
                return self.get(names.get(binding).reg);
            }
            Some(Holder::Local(_) | Holder::Varies) | None => {
                return self.search_variable(&possible, name);
            }
            Some(holder) => holder,
        };
        self.expect_not_local(&possible);
        let map = if holder == Holder::Outer {
            self.part(Part::Outer)
        } else {
            Val::GLOBALS
        };
        if holder == Holder::Globals {
            self.expect_outer_is_globals();
        } else if holder == Holder::GlobalsPastOuter {
            let outer = self.part(Part::Outer);
            let (outer, miss) = (self.word(outer), self.exit(Reason::Name));
            self.require_absent(outer, name, miss);
        }
        self.read_field(map, name, feedback, self.wants_int(dst))
    }

    fn expect_not_local(&mut self, possible: &[BindingId]) {
        let scope = self.part(Part::Scope);
        let mut signs: Vec<_> = possible
            .iter()
            .map(|&binding| self.test_bound(binding))
            .collect();
        signs.extend(
            scope
                .held
                .map(|scope| self.emit.count(scope, Map::OFFSETS.len)),
        );
        for sign in signs {
            let is_absent = self.emit.compare(IntCC::Equal, sign, 0);
            self.guard(is_absent, Reason::Name);
        }
    }

    /// Tries each register that may have the name, and then asks the runtime.
    fn search_variable(&mut self, possible: &[BindingId], name: Value) -> Val {
        let (names, maps) = (
            &self.frame().function.names,
            [self.part(Part::Scope), self.part(Part::Outer)],
        );
        let candidates: Vec<_> = possible
            .iter()
            .map(|&id| (self.test_bound(id), self.get(names.get(id).reg)))
            .collect();
        let done = self.emit.block();
        for (is_bound, value) in candidates {
            let other = self.emit.block();
            self.emit.require(is_bound, other);
            let value = self.boxed(value);
            self.emit.jump(done, &[value]);
            self.emit.switch_to(other);
        }
        let value = self.apply(runtime::VARIABLE, &[maps[0], maps[1], Val::constant(name)]);
        Val::any(self.emit.join(done, value))
    }
}
