//! The outlines of whole programs.

use super::writer::{VARIABLES, Writer};

impl Writer<'_> {
    pub fn program(&mut self) {
        let outline: fn(&mut Self) = self.choices.weighted(&[
            (13, Self::nested_program as fn(&mut Self)),
            (5, Self::kernel_program),
            (2, Self::raw_program),
        ]);
        outline(self);
    }

    /// Any statements, in a loop that runs long enough for late values to turn awkward.
    fn nested_program(&mut self) {
        self.prologue();
        self.counted_loop();
        self.epilogue();
    }

    /// One tight loop over the array, which is often a single block.
    fn kernel_program(&mut self) {
        self.prologue();
        self.sweep();
        self.epilogue();
    }

    /// Makes the variables, gives some of them values, and leaves some values on the stack.
    fn prologue(&mut self) {
        self.emit(format!("push {VARIABLES}, varres"));
        for _ in 0..self.choices.pick(&[0, 0, 3, 6]) {
            let (value, variable) = (
                self.choices.within(1..=9),
                self.choices.within(2..=VARIABLES - 1),
            );
            self.emit(format!("push {value}, push {variable}, varst"));
        }
        for _ in 0..self.choices.pick(&[0, 4, 4, 6, 9]) {
            self.constant();
        }
        self.max_lines += self.lines;
    }

    fn epilogue(&mut self) {
        self.emit("halt");
        self.called_functions();
    }

    /// Bytes that are mostly opcodes and small literals, in a loop that they are free to break.
    fn raw_program(&mut self) {
        self.emit(format!(
            "push {VARIABLES}, varres, push 1, push 2, push 3, push 4, top:"
        ));
        while self.choices.chance(92) {
            let byte =
                match self
                    .choices
                    .weighted(&[(8, 0), (6, 1), (3, 2), (2, 3), (1, 4), (1, 5)])
                {
                    0 => {
                        let small = self.choices.below(VARIABLES);
                        self.emit(format!("push {small}"));
                        continue;
                    }
                    1 => self.choices.within(0x30..=0x3d),
                    2 => self.choices.within(0x50..=0x5d),
                    3 => self.choices.within(0x18..=0x1e),
                    4 => self
                        .choices
                        .pick(&[0x61, 0x60, 0x29, 0x2a, 0x2e, 0xfa, 0xfb, 0xfc, 0xfd]),
                    _ => self.choices.below(256),
                };
            self.emit(format!(".byte {byte:#04x}"));
        }
        self.emit("push 0, varld, push 1, add, dup0, push 0, varst, push 12, lt, jcond top");
        if self.choices.chance(10) {
            self.emit(".byte 0x2c");
        }
    }
}
