//! Programs in which every function gives its registers the same roles, so that most run to their end.
//! They are rich in arithmetic at the edges of the integers, and in every form of comparison. Windows may
//! overlap the caller's variables, and any register may be read after a call.
//!
//! A *turn* is where a register, an item or a callee that was ordinary becomes awkward.

use super::literals::{ARITHMETIC, AWKWARD_NUMBERS, COMPARISONS, ORDINARY_NUMBERS, OTHERS};
use super::text::{Text, emit};
use crate::diff::choices::Choices;

/// `r1` is also how deep a function may still recurse.
const NUMBERS: &[&str] = &["r0", "r2"];
const LIST: &str = "r3";
const MAP: &str = "r4";
const COUNTERS: [&str; 2] = ["r5", "r6"];
const ANY: &str = "r7";
const FUNCTION: &str = "r8";
const TEMPS: [usize; 2] = [9, 10];
const WINDOWS: &[(u32, usize)] = &[(6, 11), (1, 9), (1, 7)];

const MAX_FUNCTIONS: usize = 3;
/// Statements are added to a function while it has fewer lines than this.
const MAX_LINES: usize = 34;

const STARTS: &[&str] = &[
    "1",
    "2",
    "-5",
    "-1",
    "2147483640",
    "9007199254740980",
    "-9007199254740980",
];
const KEYS: &[&str] = &["\"a\"", "\"b\"", "\"key\"", "\"g\"", "\"x\"", "1"];
const NAMES: &[&str] = &["\"g\"", "\"a\"", "\"x\"", "\"f\""];
const ON_NUMBERS: &[&str] = &["abs", "floor", "sqrt", "val"];
const ON_ANYTHING: &[&str] = &["len", "str", "val", "indexes", "hasIndex", "pop", "input"];

type Part<'a> = fn(&mut Writer<'a>);

pub(super) fn program(choices: &mut Choices) -> String {
    let functions = choices.below(MAX_FUNCTIONS + 1);
    let mut writer = Writer {
        choices,
        text: Text::default(),
        loops: 0,
        current: 0,
        functions,
    };
    writer.main();
    for function in 1..=functions {
        writer.function(function);
    }
    writer.text.written
}

struct Writer<'a> {
    choices: &'a mut Choices,
    text: Text,
    loops: usize,
    /// `@main` is 0. A function calls later ones, and itself while `r1` lasts.
    current: usize,
    functions: usize,
}

impl<'a> Writer<'a> {
    fn main(&mut self) {
        emit!(
            self,
            "@main:; LOAD r0, 1; LOAD r1, 3; ASSIGN r2, r1, \"g\"; LIST {LIST}, 2; MAP {MAP}, 2"
        );
        emit!(
            self,
            "PUSH {LIST}, r0; PUSH {LIST}, r1; PUSH {LIST}, r0; LOAD r9, \"a\"; IDXSET {MAP}, r9, r0"
        );
        emit!(
            self,
            "GLOBALS r10; IDXSET r10, r9, r1; LOAD r9, \"x\"; IDXSET r10, r9, r0; LOAD r9, \"f\"; IDXSET r10, r9, r0"
        );
        if self.functions > 0 {
            emit!(
                self,
                "FUNCREF {FUNCTION}, @f{}; NAME {FUNCTION}, \"f\"",
                self.functions
            );
        }
        // Starting near an edge has the code compiled for integers that then run over it.
        let start = self.choices.pick(STARTS);
        emit!(self, "LOAD r0, {start}");
        self.text.lines = 0;
        self.repeat(6..=16);
        emit!(
            self,
            "LIST r9, 0; PUSH r9, r0; PUSH r9, r2; PUSH r9, {LIST}; PUSH r9, {MAP}; PUSH r9, {ANY}"
        );
        // Dividing by a number shows the sign of a zero.
        emit!(
            self,
            "LOAD r10, 1; DIV r0, r10, r0; PUSH r9, r0; DIV r2, r10, r2; PUSH r9, r2; LOAD r0, r9; RETURN"
        );
    }

    fn function(&mut self, function: usize) {
        emit!(
            self,
            "@f{function}:; .param depth=0; .param x=2; .param list; .param map"
        );
        self.current = function;
        self.text.lines = 0;
        // `LOADC` passes nothing, and `CALL` leaves `r0` null.
        let ready = self.text.label();
        emit!(
            self,
            "LOAD r0, r2; BRTRUE {MAP}, {ready}; LIST {LIST}, 0; PUSH {LIST}, r2; MAP {MAP}, 0; {ready}:"
        );
        self.statements();
        if self.choices.chance(10) {
            let result = self.choices.pick(&[ANY, FUNCTION, LIST]);
            emit!(self, "LOAD r0, {result}");
        }
        emit!(self, "RETURN");
    }

    fn statements(&mut self) {
        let parts: [(u32, Part<'a>); 18] = [
            (12, Self::arithmetic),
            (5, Self::turn),
            (2, Self::signed_zero),
            (5, Self::conditional),
            (2, |this| {
                if this.loops < COUNTERS.len() {
                    this.repeat(1..=4)
                }
            }),
            (6, Self::list),
            (6, Self::map),
            (7, Self::call),
            (5, Self::name),
            (3, Self::variable_map),
            (2, Self::closure),
            (3, Self::intrinsic),
            (3, Self::mixed),
            (2, Self::store_comparison),
            (2, Self::copy),
            (2, Self::print),
            (1, Self::early_return),
            (1, |this| emit!(this, "NOOP")),
        ];
        loop {
            self.choices.weighted(&parts)(self);
            if self.text.lines >= MAX_LINES || !self.choices.chance(78) {
                break;
            }
        }
    }

    /// A register that usually holds a number, perhaps one of the temporaries, loaded for the purpose.
    fn number(&mut self, temp: usize) -> String {
        match self.choices.weighted(&[(5, 0), (3, 1), (4, 2), (1, 3)]) {
            1 if self.loops > 0 => COUNTERS[self.choices.below(self.loops)].into(),
            0 | 1 => self.choices.pick(NUMBERS).into(),
            kind => {
                let constant = self.choices.pick(if kind == 2 {
                    ORDINARY_NUMBERS
                } else {
                    AWKWARD_NUMBERS
                });
                emit!(self, "LOAD r{}, {constant}", TEMPS[temp]);
                format!("r{}", TEMPS[temp])
            }
        }
    }

    fn anything(&mut self, temp: usize) -> String {
        match self.choices.weighted(&[(4, 0), (3, 1), (2, 2), (1, 3)]) {
            0 => self.number(temp),
            1 => ANY.into(),
            2 => {
                let constant = self.choices.pick(OTHERS);
                emit!(self, "LOAD r{}, {constant}", TEMPS[temp]);
                format!("r{}", TEMPS[temp])
            }
            _ => self.choices.pick(&[LIST, MAP, FUNCTION]).into(),
        }
    }

    fn variable(&mut self) -> &'static str {
        self.choices
            .weighted(&[(3, NUMBERS[0]), (3, NUMBERS[1]), (2, ANY)])
    }

    fn repeat(&mut self, times: std::ops::RangeInclusive<usize>) {
        let (counter, times) = (COUNTERS[self.loops], self.choices.within(times));
        let (top, test, done, shape) = (
            self.text.label(),
            self.text.label(),
            self.text.label(),
            self.choices.below(3),
        );
        emit!(self, "LOAD {counter}, 0");
        match shape {
            0 => emit!(
                self,
                "{top}:; LOAD r9, {times}; IFLE r9, {counter}; JUMP {done}"
            ),
            1 => emit!(self, "{top}:"),
            _ => emit!(self, "JUMP {test}; {top}:"),
        }
        self.loops += 1;
        self.statements();
        self.loops -= 1;
        emit!(self, "LOAD r9, 1; ADD {counter}, {counter}, r9");
        match shape {
            0 => emit!(self, "JUMP {top}; {done}:"),
            _ => emit!(self, "{test}:; IFLT {counter}, {times}; JUMP {top}"),
        }
    }

    fn arithmetic(&mut self) {
        let (op, dst, a, b) = (
            self.choices.weighted(ARITHMETIC),
            self.choices.pick(NUMBERS),
            self.number(0),
            self.number(1),
        );
        emit!(self, "{op} {dst}, {a}, {b}");
    }

    /// Works on a number that passes through zero, and prints the sign of the result.
    fn signed_zero(&mut self) {
        let (op, zero_at) = (
            self.choices.pick(&["MULT", "MOD", "DIV"]),
            self.choices.within(3..=12),
        );
        let (source, factor) = (
            if self.loops > 0 { COUNTERS[0] } else { "r2" },
            self.choices.pick(&[-3, 8, 1]),
        );
        emit!(
            self,
            "LOAD r9, {zero_at}; SUB r9, {source}, r9; LOAD r10, {factor}; {op} r9, r9, r10"
        );
        emit!(self, "LOAD r10, 1; DIV r9, r10, r9; CALLFN 9, \"print\"");
    }

    /// On any types. The right side is a constant, so that nothing doubles in size each time round.
    fn mixed(&mut self) {
        let (op, a, b) = (
            self.choices.pick(&["ADD", "SUB", "ADD", "MOD"]),
            self.anything(0),
            self.choices.pick(&["\"a\"", "1", "\"ñ\""]),
        );
        emit!(self, "LOAD r10, {b}; {op} {ANY}, {a}, r10");
    }

    /// Does something awkward, once the code around it has been compiled.
    fn turn(&mut self) {
        let (skip, when) = (self.text.label(), self.choices.within(3..=12));
        match self.loops {
            0 => emit!(self, "BRLT r2, {when}, {skip}"),
            _ => emit!(self, "BRNE {}, {when}, {skip}", COUNTERS[0]),
        }
        let kind = if self.choices.chance(20) {
            OTHERS
        } else {
            AWKWARD_NUMBERS
        };
        let (value, variable) = (self.choices.pick(kind), self.variable());
        match self
            .choices
            .weighted(&[(8, 0), (2, 1), (2, 2), (1, 3), (1, 4), (1, 5)])
        {
            0 => emit!(self, "LOAD {variable}, {value}"),
            1 => emit!(
                self,
                "LOAD r9, 0; LOAD r10, {value}; IDXSET {LIST}, r9, r10"
            ),
            2 => emit!(
                self,
                "LOAD r9, \"a\"; LOAD r10, {value}; IDXSET {MAP}, r9, r10"
            ),
            3 => emit!(
                self,
                "MAP {MAP}, 0; LOAD r9, \"b\"; IDXSET {MAP}, r9, r9; LOAD r9, \"a\"; IDXSET {MAP}, r9, r0"
            ),
            4 => emit!(self, "LOCALS {MAP}"),
            _ => self.closure(),
        }
        emit!(self, "{skip}:");
    }

    /// The mnemonic's suffix and the operands of a comparison, in any of their forms.
    fn comparison(&mut self) -> String {
        let (op, immediate) = (
            self.choices.pick(COMPARISONS),
            self.choices.pick(&[0, 1, 3, -1, 100]),
        );
        let operand = if self.choices.chance(25) {
            Self::anything
        } else {
            Self::number
        };
        match (self.choices.below(3), operand(self, 0)) {
            (0, a) => format!("{op} @ {a}, {}", operand(self, 1)),
            (2, b) if op.starts_with('L') => format!("{op} @ {immediate}, {b}"),
            (_, a) => format!("{op} @ {a}, {immediate}"),
        }
    }

    fn store_comparison(&mut self) {
        let (comparison, dst) = (self.comparison(), self.variable());
        emit!(self, "{}", comparison.replace('@', &format!("{dst},")));
    }

    fn conditional(&mut self) {
        let (otherwise, over) = (self.text.label(), self.text.label());
        match self.choices.below(4) {
            0 => {
                let (op, value) = (self.choices.pick(&["BRTRUE", "BRFALSE"]), self.anything(0));
                emit!(self, "{op} {value}, {otherwise}");
            }
            shape => {
                let comparison = self.comparison().replace("@ ", "");
                match shape {
                    1 => emit!(self, "IF{comparison}; JUMP {otherwise}"),
                    2 => emit!(self, "IF{comparison}; IFLT r0, r2; JUMP {otherwise}"),
                    _ => emit!(self, "BR{comparison}, {over}; JUMP {otherwise}; {over}:"),
                }
            }
        }
        self.statements();
        if self.choices.chance(40) {
            let done = self.text.label();
            emit!(self, "JUMP {done}; {otherwise}:");
            self.statements();
            emit!(self, "{done}:");
        } else {
            emit!(self, "{otherwise}:");
        }
    }

    /// An index in `r10` that is usually in range.
    fn index(&mut self, container: &str) {
        let index = self.number(1);
        if self.choices.chance(92) {
            emit!(
                self,
                "LOAD r9, {container}; CALLFN 9, \"len\"; MOD r10, {index}, r9"
            );
        } else {
            emit!(self, "LOAD r10, {index}");
        }
    }

    fn list(&mut self) {
        let variable = self.variable();
        match self
            .choices
            .weighted(&[(5, 0), (4, 1), (3, 2), (1, 3), (1, 4), (1, 5)])
        {
            0 => {
                self.index(LIST);
                emit!(self, "INDEX {variable}, {LIST}, r10");
            }
            1 => {
                self.index(LIST);
                emit!(self, "IDXSET {LIST}, r10, {variable}");
            }
            2 => emit!(self, "PUSH {LIST}, {variable}"),
            3 => emit!(
                self,
                "PUSH {LIST}, r2; LOAD r9, {LIST}; CALLFN 9, \"pop\"; LOAD {variable}, r9"
            ),
            4 => emit!(self, "LIST {ANY}, 1; PUSH {ANY}, r0; PUSH {ANY}, r2"),
            _ => {
                let text = self.choices.pick(&["\"abca\"", "\"añb\""]);
                emit!(self, "LOAD {ANY}, {text}");
                self.index(ANY);
                emit!(self, "INDEX {ANY}, {ANY}, r10");
            }
        }
    }

    fn map(&mut self) {
        if self.choices.chance(8) {
            // Enough keys for the map to get an index.
            for key in 0..9 {
                emit!(self, "LOAD r10, {key}; IDXSET {MAP}, r10, r0");
            }
        } else if self.choices.chance(15) {
            emit!(self, "MAP {ANY}, 1");
            self.access(ANY);
        } else {
            self.access(MAP);
        }
    }

    fn access(&mut self, map: &str) {
        let (key, variable, skip) = (self.choices.pick(KEYS), self.variable(), self.text.label());
        match self
            .choices
            .weighted(&[(4, 0), (5, 1), (2, 2), (1, 3), (1, 4)])
        {
            0 => emit!(self, "LOAD r10, {key}; IDXSET {map}, r10, {variable}"),
            1 => {
                emit!(
                    self,
                    "LOAD r9, {map}; LOAD r10, {key}; CALLFN 9, \"hasIndex\"; BRFALSE r9, {skip}"
                );
                emit!(self, "INDEX {variable}, {map}, r10; {skip}:");
            }
            2 => emit!(
                self,
                "LOAD r10, {key}; IDXSET {map}, r10, r0; ADD r0, r0, r2; INDEX r2, {map}, r10"
            ),
            3 => emit!(
                self,
                "LOAD r9, {map}; LOAD r10, {key}; CALLFN 9, \"remove\""
            ),
            _ => {
                emit!(
                    self,
                    "LOAD r10, \"k\"; ADD r10, r10, r2; IDXSET {map}, r10, r0; INDEX r0, {map}, r10"
                )
            }
        }
    }

    fn variable_map(&mut self) {
        let which = self.choices.pick(&["LOCALS", "GLOBALS", "OUTER"]);
        emit!(self, "{which} {ANY}");
        if self.choices.chance(50) {
            return self.access(ANY);
        }
        // Under one of these names, this may be a write to `r2`.
        let name = self.choices.pick(&["\"x\"", "\"g\""]);
        emit!(
            self,
            "LOAD r10, 1; ADD r9, r2, r10; LOAD r10, {name}; IDXSET {ANY}, r10, r9; ADD r0, r0, r2"
        );
    }

    fn name(&mut self) {
        let (name, variable, source) = (self.choices.pick(NAMES), self.variable(), self.variable());
        match self.choices.weighted(&[(4, 0), (2, 1), (1, 2), (1, 3)]) {
            0 if name != "\"f\"" => emit!(self, "LOADV {variable}, {source}, {name}"),
            1 if name != "\"f\"" => emit!(self, "ASSIGN {variable}, {source}, {name}"),
            2 => emit!(self, "NAME {variable}, \"a\""),
            // The last function is the one that has a global name, and must not call itself by it.
            _ if self.current < self.functions => emit!(self, "LOADC {variable}, r0, {name}"),
            _ => emit!(self, "LOADC {variable}, r0, \"g\""),
        }
    }

    /// A later function, if there is one.
    fn callee(&mut self) -> Option<usize> {
        (self.current < self.functions)
            .then(|| self.choices.within(self.current + 1..=self.functions))
    }

    fn closure(&mut self) {
        if let Some(callee) = self.callee() {
            emit!(self, "FUNCREF {FUNCTION}, @f{callee}");
        }
    }

    fn call(&mut self) {
        let (window, skip, result) = (
            self.choices.weighted(WINDOWS),
            self.text.label(),
            self.variable(),
        );
        let callee = match self.callee() {
            Some(callee) if self.current == 0 || self.choices.chance(60) => callee,
            _ if self.current == 0 => return self.arithmetic(),
            _ => self.current,
        };
        emit!(self, "BRLE r1, 0, {skip}");
        let argument = self.number(0);
        if self.choices.chance(50) {
            emit!(
                self,
                "LOAD r{}, {argument}; LOAD r{}, {LIST}; LOAD r{}, {MAP}",
                window + 2,
                window + 3,
                window + 4
            );
            emit!(
                self,
                "LOAD r{window}, 1; SUB r{}, r1, r{window}",
                window + 1
            );
            match self.choices.chance(10) {
                true => emit!(self, "CALLFN {window}, \"f{callee}\""),
                false => emit!(self, "CALLF {window}, @f{callee}"),
            }
            emit!(self, "LOAD {result}, r{window}");
        } else {
            if self.current > 0 || self.choices.chance(30) {
                emit!(self, "FUNCREF {FUNCTION}, @f{callee}");
            }
            emit!(self, "LOAD r10, 1; SUB r10, r1, r10");
            match self.choices.weighted(&[(6, 0), (1, 1), (1, 2)]) {
                0 => emit!(
                    self,
                    "ARGBLK 4; ARG r10; ARG {argument}; ARG {LIST}; ARG {MAP}"
                ),
                1 => emit!(self, "ARGBLK 2; ARG r10; ARG 5"),
                _ => {}
            }
            emit!(
                self,
                "CALL {result}, r{}, {FUNCTION}",
                window.max(9) + self.choices.below(2)
            );
        }
        if self.choices.chance(15) {
            // What a callee, or one of its own callees, left behind.
            emit!(
                self,
                "LOAD {ANY}, r{}",
                window + self.choices.pick(&[2, 1, 7, 9, 13])
            );
        }
        emit!(self, "{skip}:");
    }

    fn intrinsic(&mut self) {
        let (name, argument, dst) = match self.choices.chance(50) {
            true => (
                self.choices.pick(ON_ANYTHING),
                self.choices.pick(&[ANY, MAP, "r2"]).into(),
                ANY,
            ),
            false => (
                self.choices.pick(ON_NUMBERS),
                self.number(0),
                self.choices.pick(NUMBERS),
            ),
        };
        emit!(
            self,
            "LOAD r9, {argument}; CALLFN 9, \"{name}\"; LOAD {dst}, r9"
        );
    }

    fn copy(&mut self) {
        let (dst, source) = (self.variable(), self.number(0));
        emit!(self, "LOAD {dst}, {source}");
    }

    fn print(&mut self) {
        let value = self.anything(0);
        emit!(self, "LOAD r9, {value}; CALLFN 9, \"print\"");
    }

    fn early_return(&mut self) {
        if self.current > 0 {
            let comparison = self.comparison().replace("@ ", "");
            emit!(self, "IF{comparison}; RETURN");
        }
    }
}
