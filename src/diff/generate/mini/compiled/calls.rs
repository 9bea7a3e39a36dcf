//! Calls of helpers, of function values, and of intrinsics.

use std::ops::RangeInclusive;

use super::plan::{Kind, Parameter, Theme};
use super::writer::{Register, Writer};
use crate::diff::generate::mini::text::emit;
use crate::vm::mini::{DefaultValue, INTRINSICS, May, Receiver, Sets};

/// When a caller's flag lets a helper do its work.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Flag {
    Always,
    /// Whenever the switch of `@main`'s loop is on.
    Switched(Register),
    Late,
    Never,
}

impl Writer<'_> {
    pub(super) fn call_helper(&mut self) {
        self.call_repeatedly(1..=1);
    }

    /// Calls a later function, if there is one, several times with other arguments.
    pub(super) fn call_repeatedly(&mut self, times: RangeInclusive<usize>) {
        let (first, count) = (self.first_callee(), self.plan.functions.len());
        if first == count {
            return self.store_item();
        }
        let is_accessor = first == 0 && self.is_about_aliasing() && self.choices.chance(80);
        let callee = if is_accessor {
            0
        } else {
            self.choices.within(first..=count - 1)
        };
        for _ in 0..self.choices.within(times) {
            self.nested(|this| this.call_as_statement(callee));
        }
    }

    fn call_as_statement(&mut self, callee: usize) {
        let flag = if self.plan.functions[callee]
            .parameters
            .contains(&Parameter::Flag)
        {
            let switched = self.scope.switch.map_or(Flag::Always, Flag::Switched);
            let switched_weight = if self.is_about_aliasing() { 16 } else { 2 };
            self.choices.weighted(&[
                (4, Flag::Always),
                (switched_weight, switched),
                (2, Flag::Late),
                (3, Flag::Never),
            ])
        } else {
            Flag::Always
        };
        self.call_and_use(callee, flag);
    }

    /// Calls the first function twice: where its body runs, and where it never does.
    pub(super) fn call_live_and_dead(&mut self) {
        for flag in [Flag::Always, Flag::Never] {
            self.nested(|this| this.call_and_use(0, flag));
        }
    }

    fn call_and_use(&mut self, callee: usize, flag: Flag) {
        let result = self.call_with_flag(callee, flag);
        if flag == Flag::Always
            && let Some(variable) = self.variable(self.plan.functions[callee].result)
        {
            emit!(self, "LOAD {variable}, {result}");
        }
        // The caller's frame must have come through the call unharmed.
        if self
            .choices
            .chance(if flag == Flag::Never { 60 } else { 10 })
        {
            self.use_frame();
        }
    }

    /// Perhaps calls a helper that returns a container or a closure of this kind.
    pub(super) fn call_for(&mut self, kind: Kind) -> Option<Register> {
        let mut callees = self.first_callee()..self.plan.functions.len();
        let callee = callees.find(|&callee| self.plan.functions[callee].result == kind)?;
        if kind == Kind::Number || !self.has_room_for_expression() || !self.choices.chance(50) {
            return None;
        }
        self.scope.depth += 1;
        let result = self.call_with_flag(callee, Flag::Always);
        self.scope.depth -= 1;
        Some(result)
    }

    fn call_with_flag(&mut self, callee: usize, flag: Flag) -> Register {
        let mut arguments = Vec::new();
        for parameter in self.plan.functions[callee].parameters.clone() {
            self.argument(parameter, flag, &mut arguments);
        }
        self.call(callee, &arguments)
    }

    fn argument(&mut self, parameter: Parameter, flag: Flag, arguments: &mut Vec<Register>) {
        match parameter {
            Parameter::Flag => arguments.push(match flag {
                Flag::Always => self.literal("1"),
                Flag::Switched(switch) => switch,
                Flag::Late => self.late_flag(),
                Flag::Never => self.false_flag(),
            }),
            Parameter::Depth => {
                let depth = self.choices.pick(&["1", "2", "0", "4"]);
                arguments.push(self.literal(depth));
            }
            Parameter::Value(_) if flag == Flag::Never => arguments.push(self.unused_argument()),
            Parameter::Value(kind) => arguments.push(self.value(kind)),
            Parameter::Item(_) if flag == Flag::Never => {
                arguments.push(self.unused_argument());
                arguments.push(self.unused_argument());
            }
            Parameter::Item(kind) => {
                let item = self.item_of(kind);
                arguments.extend([item.container, item.key]);
            }
        }
    }

    /// An argument for a path that never runs, where the compiler still draws conclusions about it. Those
    /// are most harmful for a value that it also holds elsewhere, such as the frame's own maps.
    fn unused_argument(&mut self) -> Register {
        let locals_weight = if self.has_names() { 3 } else { 0 };
        match self.choices.weighted(&[
            (4, None),
            (locals_weight, Some("LOCALS")),
            (2, Some("OUTER")),
        ]) {
            Some(mnemonic) => self.variable_map(mnemonic),
            None => self.value(Kind::Anything),
        }
    }

    /// Calls a function by its own convention, and returns the register with the result.
    pub(super) fn call(&mut self, callee: usize, arguments: &[Register]) -> Register {
        if !self.plan.functions[callee].is_closure {
            return self.call_window(callee, arguments);
        }
        let closure = self.temporary();
        if self.has_names() && self.choices.chance(50) {
            emit!(self, "FUNCREF {closure}, @f{callee}");
        } else {
            emit!(self, "LOADV {closure}, r0, \"f{callee}\"");
        }
        self.call_closure(closure, arguments)
    }

    fn call_window(&mut self, callee: usize, arguments: &[Register]) -> Register {
        let window = self.fill_window(arguments);
        // A variable in the window changes with whatever the callee does to its own registers.
        let mut lent = None;
        if self.has_names() && self.choose("named window", &[(5, false), (1, true)]) {
            let (name, [home, _]) = self.choices.pick(&self.scope.names);
            let register = window.0 + self.choices.weighted(&[(4, 0), (1, 1), (1, 3)]);
            emit!(self, "NAME r{register}, \"{name}\"");
            lent = Some((name, home));
        }
        if self.choose("window call", &[(10, false), (1, true)]) {
            emit!(self, "CALLFN {}, \"f{callee}\"", window.0);
        } else {
            emit!(self, "CALLF {}, @f{callee}", window.0);
        }
        if let Some((name, home)) = lent {
            self.scope.top += 4;
            let locals = self.variable_map("LOCALS");
            self.print(locals);
            emit!(self, "NAME {home}, \"{name}\"");
        }
        window
    }

    /// Copies the arguments to the first free registers, and returns the first of those.
    fn fill_window(&mut self, arguments: &[Register]) -> Register {
        let window = self.temporary();
        for (at, argument) in arguments.iter().enumerate() {
            emit!(self, "LOAD r{}, {argument}", window.0 + at);
        }
        window
    }

    fn call_closure(&mut self, closure: Register, arguments: &[Register]) -> Register {
        let result = self.temporary();
        if !arguments.is_empty() {
            emit!(self, "ARGBLK {}", arguments.len());
        }
        for argument in arguments {
            emit!(self, "ARG {argument}");
        }
        let window = result.0 + self.choices.below(2);
        emit!(self, "CALL {result}, r{window}, {closure}");
        result
    }

    /// Calls a function value, which may be of any callback, and leaves some arguments to their defaults.
    pub(super) fn call_callback(&mut self) {
        if !self.has_callbacks() {
            return self.call_helper();
        }
        let variable = self.number_variable();
        if self.choices.chance(15) {
            let last = self.plan.functions.len() - 1;
            return emit!(self, "LOADC {variable}, r0, \"f{last}\"");
        }
        let mut closure = self.value(Kind::Function);
        if self.plan.theme == Theme::Closures && self.choices.chance(50) {
            closure = self.late_value(Kind::Function, closure);
        }
        let count = self.choices.below(3);
        let arguments: Vec<_> = (0..count).map(|_| self.value(Kind::Number)).collect();
        let result = self.call_closure(closure, &arguments);
        emit!(self, "ADD {variable}, {variable}, {result}");
    }

    pub(super) fn call_intrinsic(&mut self, name: &str, arguments: &[Register]) -> Register {
        let window = self.fill_window(arguments);
        emit!(self, "CALLFN {}, \"{name}\"", window.0);
        window
    }

    /// Calls any row of the VM's table, so that a new intrinsic is tested from the start.
    pub(super) fn any_intrinsic(&mut self) {
        let rows: Vec<_> = INTRINSICS
            .iter()
            .filter(|row| row.sets.contains(Sets::BASE))
            .collect();
        let signature = self.choices.pick(&rows);
        let mut arguments = Vec::new();
        for parameter in signature.parameters {
            arguments.push(if arguments.is_empty() && !signature.method_of.is_empty() {
                self.receiver(signature.method_of, signature.may)
            } else if parameter.default == DefaultValue::Number(0.0) && self.choices.chance(80) {
                self.value(Kind::Number)
            } else {
                self.value(Kind::Anything)
            });
        }
        let result = self.call_intrinsic(signature.name, &arguments);
        self.print(result);
    }

    fn receiver(&mut self, types: &[Receiver], may: May) -> Register {
        let kind = match self.choices.pick(types) {
            Receiver::String => Kind::Text,
            Receiver::List => Kind::List,
            Receiver::Map => Kind::Map,
            Receiver::Number | Receiver::Function | Receiver::Error => Kind::Anything,
        };
        let receiver = self.value(kind);
        // Later statements are likely to fail on a container that has lost an item, so it is usually a copy.
        if may.contains(May::RESHAPE) && self.choices.chance(80) {
            let copy = self.temporary();
            emit!(self, "ADD {copy}, {receiver}, {receiver}");
            return copy;
        }
        receiver
    }
}
