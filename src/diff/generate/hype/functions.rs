//! Calls, and the functions that they share.

use super::expressions::ARITHMETIC;
use super::writer::{Convention, SCALARS, Writer};

/// Holds the return offset of a function that does not keep it on the stack.
const RETURN_VARIABLE: usize = SCALARS - 1;

/// How many functions a program has at most.
const MAX_FUNCTIONS: usize = 2;

/// A function's statements get about this many lines, however long the program is already.
const BODY_LINES: usize = 8;

impl Writer<'_> {
    pub fn call_statement(&mut self) {
        self.call();
        // Two calls in a row make a function serve callers with different arguments.
        if self.choices.chance(35) {
            self.call();
            self.emit("add");
        }
        self.emit_one_of(&["print", "push 2, varst", "pop"]);
    }

    pub fn call(&mut self) {
        if self.functions.is_empty()
            || self.functions.len() < MAX_FUNCTIONS && self.choices.chance(30)
        {
            let convention = self.choices.pick(&[
                Convention::Offset,
                Convention::Address,
                Convention::Variable,
            ]);
            let name = self.label();
            self.functions.push((name, convention));
        }
        let (name, convention) = self.functions[self.choices.below(self.functions.len())].clone();
        self.call_with(&name, convention, |writer| {
            if writer.choices.chance(25) {
                let argument = writer.choices.below(6);
                writer.emit(format!("push {argument}"));
            } else {
                writer.counter();
                writer.emit_one_of(&["push 5, mod", "push 3, and"]);
            }
        });
    }

    fn call_with(&mut self, name: &str, convention: Convention, argument: impl FnOnce(&mut Self)) {
        let back = self.label();
        self.emit(match convention {
            Convention::Offset => format!("push {back} - {name}_end"),
            Convention::Address => format!("push {back}"),
            Convention::Variable => {
                format!("push {back} - {name}_end, dup0, push {RETURN_VARIABLE}, varst")
            }
        });
        argument(self);
        self.emit(format!("jump {name}, {back}:"));
    }

    /// Writes each function that has been called, and those that they call.
    pub fn called_functions(&mut self) {
        let mut written = 0;
        while let Some((name, convention)) = self.functions.get(written).cloned() {
            self.function(&name, convention);
            written += 1;
        }
    }

    /// A function finds `[link, argument]` on the stack, and leaves `[result]`.
    fn function(&mut self, name: &str, convention: Convention) {
        self.emit(format!("{name}:"));
        let may_recurse = !matches!(convention, Convention::Variable);
        if may_recurse && self.choices.chance(45) {
            self.recursive_body(name, convention);
        } else {
            self.max_lines = self.lines + BODY_LINES;
            self.one_of(&[
                (3, |writer| {
                    writer.leaf();
                    writer.emit_one_of(ARITHMETIC);
                }),
                (3, Self::indexing_body),
                (2, Self::framed_body),
                (1, Self::statement),
            ]);
        }
        self.emit("swap");
        match convention {
            Convention::Offset => {}
            Convention::Address => self.emit(format!("push {name}_end, sub")),
            Convention::Variable => self.emit(format!("pop, push {RETURN_VARIABLE}, varld")),
        }
        self.emit(format!("jump, {name}_end:"));
    }

    fn recursive_body(&mut self, name: &str, convention: Convention) {
        self.emit(format!("dup0, push 2, lt, jcond {name}_leave"));
        self.call_with(name, convention, |writer| writer.emit("dup1, push 1, sub"));
        if self.choices.chance(50) {
            self.call_with(name, convention, |writer| writer.emit("dup2, push 2, sub"));
            self.emit("add");
        }
        self.emit_one_of(ARITHMETIC);
        self.emit(format!("{name}_leave:"));
    }

    /// Takes its argument as an index, so that one access reaches other variables for each caller.
    fn indexing_body(&mut self) {
        let base = self.choices.pick(&[SCALARS, 2, SCALARS + 4]);
        self.emit(format!("push {base}, add"));
        self.emit_one_of(&[
            "varld",
            "dup0, varld, push 1, add, dup1, varst",
            "dup0, dup0, varst",
        ]);
    }

    /// Keeps its argument in a frame at the end of the array, as compiled functions do.
    fn framed_body(&mut self) {
        self.emit("push 2, varres, numvars, push 1, sub, varst");
        self.statement();
        self.emit("numvars, push 1, sub, varld, push 2, vardisc");
    }
}
