//! HypeScript programs: mostly short loops of structured code, and sometimes raw bytes.
//!
//! The loops run a dozen times at most, which is enough for `Tier::Jit`. What makes them hard is *late*
//! values: ordinary while the loop is recorded, then awkward once it is compiled.

use std::fmt::Write;

use crate::diff::choices::Choices;

/// The first variables count loops, one for each level of nesting. Scalars follow, then an array.
const COUNTERS: usize = 2;
const SCALARS: usize = 6;
const VARIABLES: usize = 14;

/// Holds the return offset of a function that does not keep it on the stack.
const RETURN_VARIABLE: usize = SCALARS - 1;

/// Statements are added while the program has fewer lines than one of these. Compiling is nearly all of
/// a program's cost, so most are small.
const MAX_LINES: &[(u32, usize)] = &[(16, 18), (3, 45), (1, 100)];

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
const ARITHMETIC: &[&str] = &["add", "sub", "mul", "xor", "and", "or"];
const COMPARISONS: &[&str] = &["lt", "gt", "le", "ge", "lts", "gts", "les", "ges", "eq"];
const SHUFFLES: &[&str] = &[
    "dup0", "dup1", "dup2", "dup3", "swap", "pop", "add", "not", ".byte 0",
];

type Part<'a> = fn(&mut Writer<'a>);

pub(super) fn program(choices: &mut Choices) -> String {
    let max_lines = choices.weighted(MAX_LINES);
    let mut writer = Writer {
        choices,
        text: String::new(),
        lines: 0,
        max_lines,
        labels: 0,
        loops: 0,
        depth: 0,
        functions: Vec::new(),
    };
    if writer.choices.chance(12) {
        writer.raw_program()
    } else {
        writer.structured_program()
    }
    writer.text
}

/// How a function gets back to its caller.
#[derive(Clone, Copy)]
enum Convention {
    /// The caller pushes the offset that the function's one return jumps by.
    Offset,
    /// The caller pushes its address.
    Address,
    /// The caller stores the offset in a variable.
    Variable,
}

struct Writer<'a> {
    choices: &'a mut Choices,
    text: String,
    lines: usize,
    max_lines: usize,
    labels: usize,
    /// How many loops, and how many expressions or branches, are open.
    loops: usize,
    depth: usize,
    /// The functions called so far. Each takes one value and returns one.
    functions: Vec<(String, Convention)>,
}

impl<'a> Writer<'a> {
    /// Writes the instructions in `code`, which are separated by commas.
    fn emit(&mut self, code: impl AsRef<str>) {
        for line in code.as_ref().split(", ") {
            let _ = writeln!(
                self.text,
                "{}{line}",
                if line.ends_with(':') { "" } else { "    " }
            );
            self.lines += 1;
        }
    }

    fn emit_one_of(&mut self, instructions: &[&str]) {
        let instruction = self.choices.pick(instructions);
        self.emit(instruction);
    }

    fn label(&mut self) -> String {
        self.labels += 1;
        format!("L{}", self.labels)
    }

    fn one_of(&mut self, parts: &[(u32, Part<'a>)]) {
        let part = self.choices.weighted(parts);
        self.depth += 1;
        part(self);
        self.depth -= 1;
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

    fn structured_program(&mut self) {
        self.emit(format!("push {VARIABLES}, varres"));
        for _ in 0..self.choices.pick(&[0, 4, 4, 6, 9]) {
            self.constant();
        }
        self.max_lines += self.lines;
        self.counted_loop();
        self.emit("halt");
        for (name, convention) in self.functions.clone() {
            self.function(&name, convention);
        }
    }

    fn statements(&mut self) {
        self.statement();
        while self.lines < self.max_lines
            && self.choices.chance(if self.depth == 0 { 80 } else { 35 })
        {
            self.statement();
        }
    }

    fn statement(&mut self) {
        if self.lines >= self.max_lines || self.depth > 2 {
            return self.assign();
        }
        self.one_of(&[
            (10, Self::assign),
            (6, Self::store),
            (3, Self::print),
            (5, Self::branch),
            (4, Self::counted_loop),
            (1, Self::stack_loop),
            (5, Self::sweep),
            (3, Self::choice),
            (4, Self::shuffle),
            (3, Self::resize),
            (2, Self::jump_table),
            (3, Self::call_statement),
            (1, Self::odd_jump),
        ]);
    }

    fn assign(&mut self) {
        self.expression();
        let variable = self.scalar();
        self.emit(format!("push {variable}, varst"));
    }

    fn scalar(&mut self) -> usize {
        let end = if self.choices.chance(15) {
            VARIABLES
        } else {
            SCALARS
        };
        self.choices.within(COUNTERS..=end - 1)
    }

    fn store(&mut self) {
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
            self.emit(format!("jump {end}, {otherwise}:"));
            self.statements();
            self.emit(format!("{end}:"));
        } else {
            self.emit(format!("{otherwise}:"));
        }
    }

    fn condition(&mut self) {
        if self.choices.chance(50) {
            self.counter();
            let number = self.choices.within(1..=6);
            self.emit(format!("push {number}"));
            self.emit_one_of(&["lt", "ge", "mod", "and", "xor", "sub"]);
        } else {
            self.expression();
        }
        if self.choices.chance(40) {
            self.emit("not");
        }
    }

    /// A loop with its test at the top or at the bottom.
    fn counted_loop(&mut self) {
        if self.loops == COUNTERS {
            return self.assign();
        }
        let (counter, top, end) = (self.loops, self.label(), self.label());
        let rounds = if counter == 0 {
            self.choices.within(7..=14)
        } else {
            self.choices.within(1..=6)
        };
        let test = format!("push {counter}, varld, push {rounds}, lt");
        let count = format!("push {counter}, varld, push 1, add, push {counter}, varst");
        let (head, tail) = match self.choices.chance(50) {
            false => (format!("{top}:"), format!("{count}, {test}, jcond {top}")),
            true => (
                format!("{top}:, {test}, not, jcond {end}"),
                format!("{count}, jump {top}, {end}:"),
            ),
        };
        self.emit(format!("push 0, push {counter}, varst, {head}"));
        self.loops += 1;
        self.statements();
        self.loops -= 1;
        self.emit(tail);
    }

    /// A loop that strides through the array, up or down, and may run off either end.
    fn sweep(&mut self) {
        if self.loops == COUNTERS {
            return self.choice();
        }
        let (top, end) = (self.label(), self.label());
        let step = self.choices.pick(&[
            "push 1",
            "push 2",
            "push 3",
            "push 0, varld, push 3, and",
            "push 2, varld",
        ]);
        let (first, towards, test) = self.choices.pick(&[
            ("push 0", "add", "push 7, lt"),
            ("push 1", "add", "push 6, le"),
            ("push -2", "add", "push 4, lts"),
            ("push 0", "add", "push 6, xor"),
            ("push 0", "add", "push 0, varld, lt"),
            ("push 7", "sub", "push 0, ges"),
            ("push 6", "sub", "push 0, gt"),
            ("push 6", "sub", "push 0, eq, not"),
        ]);
        self.emit(format!(
            "{step}, push 3, varst, {first}, push 1, varst, {top}:, push 1, varld, {test}, not, jcond {end}"
        ));
        self.loops += 1;
        self.swept_statement();
        while self.lines < self.max_lines && self.choices.chance(40) {
            self.swept_statement();
        }
        self.loops -= 1;
        let step = if step.contains(',') {
            "push 3, varld"
        } else {
            step
        };
        self.emit(format!(
            "push 1, varld, {step}, {towards}, push 1, varst, jump {top}, {end}:"
        ));
    }

    fn swept_statement(&mut self) {
        self.one_of(&[
            (3, |writer| {
                writer.swept_index();
                writer.emit("varld, push 4, varld, push 3, mul, add, push 4, varst");
            }),
            (3, |writer| {
                writer.leaf();
                writer.swept_index();
                writer.emit("varst");
            }),
            (3, Self::choice),
            (1, Self::statement),
        ]);
    }

    fn swept_index(&mut self) {
        let counter = self.loops.max(1) - 1;
        let base = self
            .choices
            .pick(&[SCALARS, SCALARS, SCALARS + 1, SCALARS + 2, SCALARS - 1]);
        self.emit(format!("push {base}, push {counter}, varld"));
        self.emit_one_of(&[
            "add",
            "add",
            "push 1, sub, add",
            "sub, push 6, add",
            "dup0, add, add",
            "push 3, varld, mul, add",
        ]);
    }

    /// A branch with arms so short that it may be compiled without branching.
    fn choice(&mut self) {
        let (otherwise, end) = (self.label(), self.label());
        let stores = self.choices.chance(25);
        self.condition();
        self.emit(format!("jcond {otherwise}"));
        self.short_arm(stores);
        if stores || self.choices.chance(50) {
            self.emit(format!("jump {end}, {otherwise}:"));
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

    /// A loop that keeps its counter on the stack, and works on or grows what lies under it.
    fn stack_loop(&mut self) {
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

    fn resize(&mut self) {
        let amount = self.choices.pick(&[
            "push 1",
            "push 3",
            "push 20",
            "push 0, varld",
            "push 0, varld, push 7, eq, push 11, mul",
        ]);
        match self.choices.below(5) {
            0 => self.emit(format!("{amount}, varres")),
            1 => self.emit(format!("{amount}, dup0, vardisc, varres")),
            2 => {
                self.late(|writer| writer.emit("push 0"));
                self.emit_one_of(&["vardisc", "varres"]);
            }
            _ => {
                self.emit(format!(
                    "push 2, varres, push {}, varld, push {VARIABLES}, varst",
                    COUNTERS - 1
                ));
                self.statement();
                self.emit("numvars, push 2, sub, varld, numvars, push 1, sub, varld, add, push 2, varst, push 2, vardisc");
            }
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
            (0..padding).for_each(|_| self.emit("halt"));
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

    fn call_statement(&mut self) {
        self.call();
        self.emit_one_of(&["print", "push 2, varst", "pop"]);
    }

    fn call(&mut self) {
        if self.functions.is_empty() || self.functions.len() < 2 && self.choices.chance(30) {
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
            writer.counter();
            writer.emit_one_of(&["push 5, mod", "push 3, and"]);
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

    /// A function finds `[link, argument]` on the stack, and leaves `[result]`.
    fn function(&mut self, name: &str, convention: Convention) {
        self.emit(format!("{name}:"));
        let recursions = if matches!(convention, Convention::Variable) {
            0
        } else {
            self.choices.below(3)
        };
        if recursions > 0 {
            self.emit(format!("dup0, push 2, lt, jcond {name}_leave"));
            self.call_with(name, convention, |writer| writer.emit("dup1, push 1, sub"));
            if recursions > 1 {
                self.call_with(name, convention, |writer| writer.emit("dup2, push 2, sub"));
                self.emit("add");
            }
        } else {
            self.leaf();
        }
        self.emit_one_of(ARITHMETIC);
        self.emit(format!("{name}_leave:, swap"));
        match convention {
            Convention::Offset => {}
            Convention::Address => self.emit(format!("push {name}_end, sub")),
            Convention::Variable => self.emit(format!("pop, push {RETURN_VARIABLE}, varld")),
        }
        self.emit(format!("jump, {name}_end:"));
    }

    fn expression(&mut self) {
        if self.lines >= self.max_lines || self.depth > 3 {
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
        ]);
    }

    fn leaf(&mut self) {
        self.one_of(&[
            (6, Self::counter),
            (6, Self::constant),
            (8, |writer| {
                let variable = writer.scalar();
                writer.emit(format!("push {variable}, varld"));
            }),
            (2, |writer| {
                writer.emit_one_of(&["numvars", "dup0", "dup1", "dup3", "read", "reads"])
            }),
        ]);
    }

    fn counter(&mut self) {
        let counter = self.choices.below(self.loops.max(1));
        self.emit(format!("push {counter}, varld"));
    }

    fn constant(&mut self) {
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
    fn index(&mut self) {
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
            (1, |writer| writer.emit("numvars, push 1, sub")),
            (1, |writer| {
                writer.late(|writer| writer.emit(format!("push {SCALARS}")))
            }),
        ]);
    }

    /// An ordinary value, to which an awkward one is added from some round of the outer loop on.
    fn late(&mut self, ordinary: impl FnOnce(&mut Self)) {
        ordinary(self);
        let (round, awkward) = (self.choices.within(4..=9), self.choices.pick(AWKWARD));
        self.emit(format!(
            "push 0, varld, push {round}, ge, push {awkward}, mul, add"
        ));
    }
}
