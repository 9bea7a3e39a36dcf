//! Loops: counted ones, sweeps through the array, and loops on the stack.

use super::writer::{COUNTERS, OpenLoop, SCALARS, VARIABLES, Writer};

/// Where a loop tests whether to go on.
#[derive(Clone, Copy)]
enum Shape {
    TestAtBottom,
    TestAtTop,
    /// Nowhere. A `break`, an error or the fuel ends it.
    Endless,
}

/// How a loop's counter moves.
struct Count<'a> {
    /// Code that pushes its first value.
    first: &'a str,
    /// Code that turns one value into the next.
    step: &'a str,
    /// Code that turns a value into whether the loop goes on.
    test: &'a str,
}

impl Writer<'_> {
    /// A loop that counts up from zero, around any statements.
    pub fn counted_loop(&mut self) {
        let rounds = match self.loops.len() {
            0 => self.choices.within(7..=14),
            COUNTERS => return self.assign(),
            _ => self.choices.within(1..=6),
        };
        let count = Count {
            first: "push 0",
            step: "push 1, add",
            test: &format!("push {rounds}, lt"),
        };
        let shape = self.choices.pick(&[Shape::TestAtBottom, Shape::TestAtTop]);
        self.write_loop(shape, &count, Self::statements);
    }

    /// A loop that strides through the array, up or down, and may run off either end.
    pub fn sweep(&mut self) {
        if self.loops.len() == COUNTERS {
            return self.choice();
        }
        let stride = self.choices.weighted(&[
            (5, "push 1"),
            (1, "push 2"),
            (1, "push 3"),
            (1, "push 0, varld, push 3, and"),
            (1, "push 2, varld"),
        ]);
        let (first, towards, test) = self.choices.pick(&[
            ("push 0", "add", "push 7, lt"),
            ("push 1", "add", "push 6, le"),
            ("push -2", "add", "push 4, lts"),
            ("push 0", "add", "push 6, xor"),
            ("push 0", "add", "push 0, varld, lt"),
            ("push 0", "add", "push 12, lt"),
            ("push 7", "sub", "push 0, ges"),
            ("push 6", "sub", "push 0, gt"),
            ("push 6", "sub", "push 0, eq, not"),
            ("push 7", "sub", "push -9, gts"),
        ]);
        // A stride that is worked out stays in a variable, where the body may change it.
        let is_constant = !stride.contains(',');
        if !is_constant || self.choices.chance(50) {
            self.emit(format!("{stride}, push 3, varst"));
        }
        let stride = if is_constant { stride } else { "push 3, varld" };
        let count = Count {
            first,
            step: &format!("{stride}, {towards}"),
            test,
        };
        let endless_weight = if self.loops.is_empty() { 4 } else { 1 };
        let shape = self.choices.weighted(&[
            (3, Shape::TestAtTop),
            (3, Shape::TestAtBottom),
            (endless_weight, Shape::Endless),
        ]);
        self.write_loop(shape, &count, |writer| {
            writer.swept_statement();
            while !writer.is_full() && writer.choices.chance(50) {
                writer.swept_statement();
            }
        });
    }

    fn write_loop(&mut self, shape: Shape, count: &Count<'_>, body: impl FnOnce(&mut Self)) {
        let Count { first, step, test } = count;
        let (counter, top, end) = (self.loops.len(), self.label(), self.label());
        let test = format!("push {counter}, varld, {test}");
        let step = format!("push {counter}, varld, {step}, push {counter}, varst");
        self.emit(format!("{first}, push {counter}, varst, {top}:"));
        let back = match shape {
            Shape::TestAtBottom => format!("{test}, jcond {top}"),
            Shape::TestAtTop => {
                self.emit(format!("{test}, not, jcond {end}"));
                self.jump_to(&top)
            }
            Shape::Endless => self.jump_to(&top),
        };
        let next_round = if self.choices.chance(20) {
            self.emit(step);
            back
        } else {
            format!("{step}, {back}")
        };
        self.loops.push(OpenLoop {
            next_round: next_round.clone(),
            end: end.clone(),
        });
        body(self);
        // A compiler that threads jumps gives each arm of a closing `if` its own way back.
        if self.choices.chance(12) {
            let otherwise = self.label();
            self.simple_condition();
            self.emit(format!(
                "jcond {otherwise}, {next_round}, jump {end}, {otherwise}:"
            ));
            self.emit_one_of(&["push 4, varld, push 1, add, push 4, varst", "push 9, print"]);
        }
        self.loops.pop();
        self.emit(format!("{next_round}, {end}:"));
    }

    /// A `continue`, which gives its loop a second way back, or a `break`. Either may be for an outer loop.
    pub fn leave_round(&mut self) {
        if self.loops.is_empty() {
            return self.assign();
        }
        let skipped = usize::from(self.choices.chance(15));
        let OpenLoop { next_round, end } =
            &self.loops[self.innermost_counter().saturating_sub(skipped)];
        let (next_round, end, stay) = (next_round.clone(), end.clone(), self.label());
        self.condition();
        if self.choices.chance(35) {
            self.emit(format!("jcond {end}"));
        } else {
            self.emit(format!("jcond {stay}, {next_round}, jump {end}, {stay}:"));
        }
    }

    fn swept_statement(&mut self) {
        self.one_of(&[
            (3, |writer| {
                writer.swept_index();
                writer.emit_one_of(&[
                    "varld, push 4, varld, push 3, mul, add, push 4, varst",
                    "varld, push 4, varld, add, push 4, varst",
                    "varld, print",
                ]);
            }),
            (4, |writer| {
                writer.leaf();
                writer.swept_index();
                writer.emit("varst");
            }),
            (2, Self::copy_element),
            (1, Self::update_element),
            (3, Self::choice),
            (2, Self::leave_round),
            (2, Self::statement),
        ]);
    }

    /// A store that this round or the next may read back through another index.
    fn copy_element(&mut self) {
        self.swept_index();
        self.emit_one_of(&["varld, push 1, add", "varld", "varld, inv"]);
        self.swept_index();
        self.emit("varst");
    }

    /// `a[i] += x`, with the index worked out once.
    fn update_element(&mut self) {
        self.swept_index();
        self.emit("dup0, varld");
        self.leaf();
        self.emit("add, swap, varst");
    }

    /// An index that moves with the innermost loop's counter.
    pub fn swept_index(&mut self) {
        let counter = self.innermost_counter();
        let base = self
            .choices
            .pick(&[SCALARS, SCALARS, SCALARS + 1, SCALARS + 2, SCALARS - 1]);
        let load = format!("push {counter}, varld");
        let index = match self.choices.weighted(&[
            (8, 0),
            (2, 1),
            (2, 2),
            (2, 3),
            (2, 4),
            (1, 5),
            (1, 6),
            (1, 7),
        ]) {
            0 => format!("push {base}, {load}, add"),
            1 => format!("push {base}, {load}, push 1, sub, add"),
            2 => format!("push {}, {load}, sub", base + 6),
            3 => format!("push {base}, {load}, dup0, add, add"),
            4 => format!("push {base}, {load}, push 3, varld, mul, add"),
            5 => format!("{load}, push 2, varld, add, push {base}, add"),
            6 => format!("push {}, {load}, sub", VARIABLES - 1),
            _ => load,
        };
        self.emit(index);
    }

    /// A loop that keeps its counter on the stack, and works on or grows what lies under it.
    pub fn stack_loop(&mut self) {
        let (top, rounds) = (self.label(), self.choices.within(2..=6));
        self.emit(format!("push {rounds}, {top}:"));
        self.emit_one_of(&[
            "swap, dup1, add, swap",
            "dup0",
            "swap, dup2, mul, swap",
            "swap, pop",
            "dup3, swap",
        ]);
        self.emit(format!("push 1, sub, dup0, jcond {top}, pop"));
    }
}
