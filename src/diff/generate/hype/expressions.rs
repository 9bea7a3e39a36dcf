//! Code that pushes one value: expressions, conditions and indexes.

use super::writer::{COUNTERS, SCALARS, VARIABLES, Writer};

const AWKWARD: &[i64] = &[
    0,
    1,
    -1,
    2,
    -2,
    3,
    7,
    -7,
    8,
    255,
    1 << 32,
    (1 << 32) + 3,
    1 << 61,
    1 << 62,
    i64::MAX,
    i64::MIN,
];
const DIVISIONS: &[&str] = &["div", "divs", "mod"];
pub(super) const ARITHMETIC: &[&str] = &["add", "sub", "mul", "xor", "and", "or"];
const COMPARISONS: &[&str] = &["lt", "gt", "le", "ge", "lts", "gts", "les", "ges", "eq"];

impl Writer<'_> {
    pub fn expression(&mut self) {
        if self.is_full() || self.depth > 3 {
            return self.leaf();
        }
        self.one_of(&[
            (8, Self::leaf),
            (6, |writer| writer.binary(ARITHMETIC)),
            (3, |writer| writer.binary(COMPARISONS)),
            (3, Self::division),
            (4, Self::load),
            (1, |writer| writer.late(Self::leaf)),
            (1, Self::call),
            (2, Self::unary),
            (1, Self::with_effect),
            (1, Self::short_circuit),
        ]);
    }

    pub fn leaf(&mut self) {
        self.one_of(&[
            (6, Self::counter),
            (6, Self::constant),
            (8, |writer| {
                writer.variable();
                writer.emit("varld");
            }),
            (2, |writer| {
                writer.emit_one_of(&["numvars", "dup0", "dup1", "dup3", "read", "reads"])
            }),
        ]);
    }

    pub fn counter(&mut self) {
        let counter = self.choices.below(self.loops.len().max(1));
        self.emit(format!("push {counter}, varld"));
    }

    pub fn constant(&mut self) {
        let value = if self.choices.chance(15) {
            self.choices.bits().cast_signed()
        } else {
            self.choices.pick(AWKWARD)
        };
        self.emit(format!("push {value}"));
    }

    fn binary(&mut self, instructions: &[&str]) {
        self.expression();
        self.expression();
        if self.choices.chance(15) {
            self.emit("swap");
        }
        self.emit_one_of(instructions);
    }

    fn unary(&mut self) {
        self.expression();
        self.emit_one_of(&["not", "inv", "dup0, mul", "dup0, not, add"]);
    }

    /// A value that waits on the stack while a store may change where it came from.
    fn with_effect(&mut self) {
        self.leaf();
        if self.choices.chance(50) {
            self.assign()
        } else {
            self.store()
        }
    }

    fn division(&mut self) {
        self.expression();
        self.one_of(&[
            (3, |writer| {
                let divisor = writer.choices.pick(&AWKWARD[1..]);
                writer.emit(format!("push {divisor}"));
            }),
            (3, |writer| {
                writer.late(|writer| writer.emit_one_of(&["push 1", "push -2", "push 7"]))
            }),
            (2, |writer| {
                writer.leaf();
                writer.emit("push 1, or");
            }),
            (1, |writer| writer.emit("push 0, varld, push 6, sub")),
        ]);
        self.emit_one_of(DIVISIONS);
    }

    fn load(&mut self) {
        self.index();
        self.emit("varld");
    }

    /// An index in the array, among the scalars, or one that strays from the first to the second.
    pub fn index(&mut self) {
        self.one_of(&[
            (5, |writer| {
                writer.emit(format!("push {SCALARS}"));
                writer.leaf();
                writer.emit("push 7, and, add");
            }),
            (2, |writer| {
                writer.emit(format!(
                    "push {}, push 0, varld, push 12, mod, sub",
                    VARIABLES - 1
                ))
            }),
            (2, |writer| {
                writer.emit(format!("push 0, varld, push 11, mod, push {COUNTERS}, add"))
            }),
            (1, |writer| {
                writer.emit(format!("push 0, varld, push {COUNTERS}, add"))
            }),
            (1, Self::last_variable),
            (2, Self::swept_index),
            (1, |writer| {
                writer.late(|writer| writer.emit(format!("push {SCALARS}")))
            }),
        ]);
    }

    /// An ordinary value, to which an awkward one is added from some round of the outer loop on.
    pub fn late(&mut self, ordinary: impl FnOnce(&mut Self)) {
        ordinary(self);
        self.late_condition();
        let awkward = self.choices.pick(AWKWARD);
        self.emit(format!("push {awkward}, mul, add"));
    }

    /// A condition that holds in one late round of the outer loop, or from that round on.
    pub fn late_condition(&mut self) {
        let round = self.choices.within(4..=9);
        self.emit(format!("push 0, varld, push {round}"));
        self.emit_one_of(&["ge", "eq"]);
    }

    pub fn condition(&mut self) {
        if self.choices.chance(50) {
            self.simple_condition();
        } else {
            self.expression();
        }
        if self.choices.chance(40) {
            self.emit("not");
        }
    }

    /// A test of a loop's counter, which goes both ways within a few rounds.
    pub fn simple_condition(&mut self) {
        self.counter();
        let number = self.choices.within(1..=6);
        self.emit(format!("push {number}"));
        self.emit_one_of(&["lt", "ge", "mod", "and", "xor", "sub"]);
    }

    /// `a && b` or `a || b`, whose two paths meet with a value on the stack.
    fn short_circuit(&mut self) {
        let end = self.label();
        self.condition();
        self.emit_one_of(&["dup0", "dup0, not"]);
        self.emit(format!("jcond {end}, pop"));
        self.expression();
        self.emit(format!("{end}:"));
    }

    /// The index of a variable as a compiler names it: by a constant, or from the end of the array.
    pub fn variable(&mut self) {
        self.one_of(&[
            (14, |writer| {
                let scalar = writer.choices.within(COUNTERS..=SCALARS - 1);
                writer.emit(format!("push {scalar}"));
            }),
            (2, |writer| {
                let element = writer.choices.within(SCALARS..=VARIABLES - 1);
                writer.emit(format!("push {element}"));
            }),
            (2, Self::last_variable),
        ]);
    }

    /// The index of one of the last variables, which are the innermost scope's if one is open.
    pub fn last_variable(&mut self) {
        let distance = self.choices.weighted(&[(3, 1), (2, 2), (1, 3)]);
        if self.choices.chance(50) {
            self.emit(format!("numvars, push {distance}, sub"));
        } else {
            self.emit(format!("push {}", VARIABLES + self.locals - distance));
        }
    }
}
