//! Whole functions: their parameters, variables and bodies.

use super::plan::{CLOCK, GLOBAL, Kind, Parameter, Signature, Theme};
use super::writer::{Item, Register, Scope, Writer};
use crate::diff::generate::mini::text::emit;

/// More bindings than fit in the word that compiled code holds in a machine register.
const MANY_NAMES: usize = 66;

impl Writer<'_> {
    pub(super) fn main(&mut self) {
        emit!(self, "@main:");
        let scratch = self.temporary();
        if self.choices.chance(4) {
            for number in 0..MANY_NAMES {
                emit!(self, "NAME {scratch}, \"v{number}\"");
            }
        }
        let global = self.declare_number();
        emit!(self, "NAME {global}, \"{GLOBAL}\"");
        if self.plan.has_clock {
            let clock = self.literal("0");
            emit!(self, "NAME {clock}, \"{CLOCK}\"");
            self.scope.clock = Some(clock);
        }
        self.declare_names(Vec::new());
        for index in 0..self.plan.functions.len() {
            if self.plan.functions[index].is_closure {
                let closure = self.temporary();
                emit!(
                    self,
                    "FUNCREF {closure}, @f{index}; NAME {closure}, \"f{index}\""
                );
            }
        }
        for kind in [
            Kind::List,
            Kind::Map,
            Kind::Map,
            Kind::Key,
            Kind::Text,
            Kind::Function,
            Kind::Anything,
        ] {
            if self.choices.chance(50) && (kind != Kind::Function || self.has_callbacks()) {
                self.declare(kind);
            }
        }

        self.phases();

        let all = self.temporary();
        emit!(self, "LIST {all}, 0");
        for (_, variable) in self.scope.variables.clone() {
            emit!(self, "PUSH {all}, {variable}");
        }
        emit!(self, "LOAD r0, {all}; RETURN");
    }

    pub(super) fn function(&mut self, index: usize) {
        let signature = self.plan.functions[index].clone();
        emit!(self, "@f{index}:");
        self.scope = Scope {
            function: Some(index),
            top: usize::from(signature.is_closure),
            ..Scope::default()
        };
        let mut registers = Vec::new();
        let mut named = Vec::new();
        for &parameter in &signature.parameters {
            self.declare_parameter(&signature, parameter, &mut registers, &mut named);
        }
        self.scope.parameters = self.scope.variables.len();
        let find = |wanted| {
            registers
                .iter()
                .find(|&&(parameter, _)| parameter == wanted)
                .map(|it| it.1)
        };

        let skip = self.text.label();
        if let Some(flag) = find(Parameter::Flag) {
            emit!(self, "BRFALSE {flag}, {skip}");
        }
        self.declare_number();
        if signature.has_names {
            self.declare_names(named);
        }
        self.text.lines = 0;
        let has_theme = self.plan.theme != Theme::Anything;
        if self.plan.theme == Theme::Closures && self.choices.chance(50) {
            self.nested(Self::shadow);
        } else if has_theme || self.choices.chance(75) {
            self.nested(Self::use_parameter);
        }
        if self.choices.chance(30) {
            self.add_up_parameters();
        }
        if self.choices.chance(if has_theme { 25 } else { 70 }) {
            self.statements(30);
        }
        if let Some(depth) = find(Parameter::Depth) {
            let arguments: Vec<_> = registers.iter().map(|&(_, register)| register).collect();
            self.nested(|this| this.recurse(index, depth, &arguments));
            if self.choices.chance(60) {
                self.statements(20);
            }
        }
        let result = self.result(signature.result);
        emit!(self, "LOAD r0, {result}; {skip}:; RETURN");
    }

    fn add_up_parameters(&mut self) {
        let sum = self.number_variable();
        for index in 0..self.scope.parameters {
            if let (Kind::Number, parameter) = self.scope.variables[index] {
                emit!(self, "ADD {sum}, {sum}, {parameter}");
            }
        }
    }

    /// A number often depends on a variable, which shows whether the frame still finds the right one.
    fn result(&mut self, kind: Kind) -> Register {
        let percent = if self.plan.theme == Theme::Closures {
            90
        } else {
            40
        };
        if kind == Kind::Number && self.choices.chance(percent) {
            let (result, number) = (self.temporary(), self.number_variable());
            let name = self.variable_name();
            emit!(
                self,
                "LOADV {result}, r0, \"{name}\"; ADD {result}, {result}, {number}"
            );
            return result;
        }
        self.value(kind)
    }

    /// Adds the parameter's registers to `registers`. A number that gets one of the program's names, so
    /// that a closure can capture it, is added to `named` too.
    fn declare_parameter(
        &mut self,
        signature: &Signature,
        parameter: Parameter,
        registers: &mut Vec<(Parameter, Register)>,
        named: &mut Vec<Register>,
    ) {
        let register = self.temporary();
        let mut own = vec![register];
        let mut name = None;
        match parameter {
            Parameter::Value(kind) => {
                self.scope.variables.push((kind, register));
                if kind == Kind::Number && signature.is_closure && signature.has_names {
                    name = self.plan.names.get(named.len());
                    named.extend(name.map(|_| register));
                }
            }
            Parameter::Item(kind) => {
                let key = self.temporary();
                self.scope.items.push(Item {
                    container: register,
                    key,
                    kind,
                });
                own.push(key);
            }
            Parameter::Flag | Parameter::Depth => {}
        }
        for register in own {
            registers.push((parameter, register));
            match name {
                _ if !signature.is_closure => {}
                Some(name) => emit!(self, ".param {name}=5"),
                None => emit!(self, ".param p{}=2", register.0),
            }
        }
    }

    fn recurse(&mut self, index: usize, depth: Register, arguments: &[Register]) {
        let (skip, one) = (self.text.label(), self.literal("1"));
        emit!(
            self,
            "IFLE {depth}, 0; JUMP {skip}; SUB {depth}, {depth}, {one}"
        );
        let result = self.call(index, arguments);
        if self.plan.functions[index].result == Kind::Number {
            let variable = self.number_variable();
            emit!(self, "ADD {variable}, {variable}, {result}");
        }
        emit!(self, "{skip}:");
    }

    /// A variable that starts with a number that no other register starts with.
    fn declare_number(&mut self) -> Register {
        let register = self.temporary();
        emit!(self, "LOAD {register}, {}", 11 + 2 * register.0);
        self.scope.variables.push((Kind::Number, register));
        register
    }

    fn declare(&mut self, kind: Kind) {
        let register = self.temporary();
        self.nested(|this| {
            let value = this.value(kind);
            emit!(this, "LOAD {register}, {value}");
        });
        self.scope.variables.push((kind, register));
    }

    /// Gives the frame a variable for each of the program's names. The first are `parameters` already.
    fn declare_names(&mut self, parameters: Vec<Register>) {
        let mut parameters = parameters.into_iter();
        for &name in self.plan.names {
            let parameter = parameters.next();
            let home = parameter.unwrap_or_else(|| self.declare_number());
            let spare = self.declare_number();
            self.scope.names.push((name, [home, spare]));
            if parameter.is_some() {
                continue;
            }
            if self.choose("declaration", &[(6, false), (1, true)]) {
                self.nested(|this| {
                    let locals = this.variable_map("LOCALS");
                    this.store_under(locals, name);
                });
            } else {
                emit!(self, "NAME {home}, \"{name}\"");
            }
        }
    }
}
