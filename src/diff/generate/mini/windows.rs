//! Programs whose frames overlap in every way: callees read what their callers have above the window, callers read what
//! callees leave, and one call reaches many functions with other parameters.
//!
//! Nearly all values are numbers or null, so any instruction may use any register.

use super::text::{Text, emit};
use crate::diff::choices::Choices;

/// `@main` keeps its table of functions, its counter and such below this register.
const FIRST_FREE: usize = 4;
/// How many registers from its first free one a function uses for values.
const SCRATCH: usize = 8;
/// Two such windows reach beyond the registers that liveness tells apart.
const FAR_WINDOW: usize = 230;

struct Writer<'a> {
    choices: &'a mut Choices,
    text: Text,
    /// How many functions there are. One calls only later ones.
    count: usize,
    /// The first register that the current function may overwrite.
    first: usize,
}

pub(super) fn program(choices: &mut Choices) -> String {
    let count = choices.within(2..=9);
    let mut writer = Writer {
        choices,
        text: Text::default(),
        count,
        first: FIRST_FREE,
    };
    writer.main();
    writer.first = 0;
    for index in 0..count {
        writer.function(index);
    }
    writer.text.written
}

impl Writer<'_> {
    fn main(&mut self) {
        emit!(self, "@main:; LIST r1, 0; LOAD r2, 0");
        for index in 0..self.count {
            emit!(self, "FUNCREF r3, @f{index}; PUSH r1, r3");
        }
        emit!(self, "NAME r3, \"last\"; LOAD r0, 7; NAME r0, \"x\"; top:");
        for _ in 0..self.choices.within(1..=4) {
            self.statement(0);
            if self.choices.chance(50) {
                self.call_from_table();
            }
        }
        for _ in 0..3 {
            let reg = self.register();
            emit!(self, "LOAD r20, r{reg}; CALLFN 20, \"print\"");
        }
        let rounds = self.choices.within(15..=40);
        emit!(
            self,
            "LOAD r20, 1; ADD r2, r2, r20; BRLT r2, {rounds}, top; RETURN"
        );
    }

    fn function(&mut self, index: usize) {
        emit!(self, "@f{index}:");
        for parameter in 0..self.choices.within(2..=3) {
            emit!(self, ".param p{parameter}={}", 10 * index + parameter);
        }
        for _ in 0..self.choices.below(4) {
            self.statement(index + 1);
        }
        emit!(self, "RETURN");
    }

    /// A register for a value. Now and then it is one that only a far window reaches.
    fn register(&mut self) -> usize {
        let far = self.choices.weighted(&[(30, 0), (1, 100), (1, FAR_WINDOW)]);
        far.max(self.first) + self.choices.below(SCRATCH)
    }

    /// It may call the functions from `callable` on.
    fn statement(&mut self, callable: usize) {
        let [a, b, c] = [(); 3].map(|()| self.register());
        let can_call = u32::from(callable < self.count);
        match self.choices.weighted(&[
            (4, 0),
            (4, 1),
            (3 * can_call, 2),
            (can_call, 3),
            (1, 4),
            (1, 5),
            (2, 6),
        ]) {
            0 => emit!(self, "LOAD r{a}, {}", self.choices.within(1..=99)),
            1 => emit!(self, "ADD r{a}, r{b}, r{c}"),
            2 => emit!(
                self,
                "CALLF {a}, @f{}",
                self.choices.within(callable..=self.count - 1)
            ),
            3 if self.first > 0 => emit!(self, "LOADC r{a}, r0, \"last\""),
            3 | 4 => emit!(self, "ASSIGN r{a}, r{b}, \"x\"; LOADV r{c}, r0, \"x\""),
            // The variable map shows the named registers, also while a callee overwrites them.
            5 => emit!(
                self,
                "LOCALS r21; LOAD r20, \"x\"; IDXSET r21, r20, r{a}; LOADV r{b}, r0, \"x\"; LOAD r20, 0; LOAD r21, 0"
            ),
            _ => self.temporary_map(callable, [a, b, c]),
        }
    }

    /// A map that need not be made, unless the call in its life leaves compiled code or a key comes late.
    fn temporary_map(&mut self, callable: usize, [a, b, c]: [usize; 3]) {
        let keys = self.choices.pick(&[1, 2, 3, 5, 6, 9]);
        emit!(self, "MAP r12, {}", self.choices.pick(&[0, 1, 8]));
        for key in 0..keys {
            emit!(
                self,
                "LOAD r13, \"k{key}\"; IDXSET r12, r13, r{}",
                [a, b][key % 2]
            );
        }
        if self.choices.chance(40) {
            let (skip, key) = (self.text.label(), self.choices.below(keys + 1));
            emit!(self, "LOAD r13, 3; MOD r13, r{c}, r13; BRFALSE r13, {skip}");
            emit!(self, "LOAD r13, \"k{key}\"; IDXSET r12, r13, r{c}; {skip}:");
        }
        if self.choices.chance(20) {
            // Whether a key that has changed is found shows when the map got its index.
            emit!(
                self,
                "LOAD r14, r12; LIST r15, 0; IDXSET r14, r15, r{a}; PUSH r15, r13"
            );
            emit!(
                self,
                "CALLFN 14, \"hasIndex\"; CALLFN 14, \"print\"; LOAD r15, 0"
            );
        }
        if callable < self.count && self.choices.chance(40) {
            emit!(
                self,
                "CALLF 14, @f{}",
                self.choices.within(callable..=self.count - 1)
            );
        }
        emit!(
            self,
            "LOAD r13, \"k{}\"; INDEX r{a}, r12, r13",
            self.choices.below(keys)
        );
        emit!(
            self,
            "CALLFN 12, \"len\"; ADD r{b}, r12, r{b}; LOAD r13, null"
        );
    }

    /// The arguments may lie in the window, where earlier ones overwrite them.
    fn call_from_table(&mut self) {
        emit!(
            self,
            "LOAD r20, {}; MOD r20, r2, r20; INDEX r20, r1, r20",
            self.count
        );
        let count = self.choices.below(3);
        if count > 0 {
            emit!(self, "ARGBLK {count}");
        }
        for _ in 0..count {
            let argument = if self.choices.chance(30) {
                2
            } else {
                self.register()
            };
            emit!(self, "ARG r{argument}");
        }
        emit!(self, "CALL r{}, r{}, r20", self.register(), self.register());
    }
}
