//! Functions, blocks and loops. A loop has its test at the bottom, so a round takes one jump.

use foldhash::HashSet;

use super::emitter::{Emitter, Label, Loop};
use crate::vm::mini::bytecode::Arith;
use crate::vm::mini::bytecode::script::{
    Access, Function, Instr, OnError, Reg, Variable, VariableKind, When,
};
use crate::vm::mini::lang::scopes::Home;
use crate::vm::mini::lang::symbols::Symbol;
use crate::vm::mini::lang::syntax::{
    Arm, Binary, Block, Expr, Statement, StatementKind, Suffix, Target,
};

impl Emitter<'_, '_> {
    pub fn function(mut self) -> Function {
        let (file, scope) = (self.file, self.scope());
        let source = &file.functions[self.index];
        let variables = self.variables();
        self.prologue();
        self.block(source.body);

        self.line = source.end_line;
        let src = match scope.map {
            Some(module) if self.index == 0 => module,
            _ => self.operand(&Expr::Null),
        };
        self.emit(Instr::Return { src });

        let note = match source.body.first().map(|first| &first.kind) {
            Some(&StatementKind::Expr(Expr::String(note))) => file.symbols.text(note),
            _ => "",
        };
        let (code, lines) = self.finish();
        Function {
            name: source.name.into(),
            note: note.into(),
            variables,
            code,
            lines,
        }
    }

    fn variables(&mut self) -> Vec<Variable> {
        let mut defaults = self.file.functions[self.index].parameters.iter();
        let mut variables = Vec::new();
        for &(name, mut kind) in &self.scope().registers {
            if let VariableKind::Parameter(default) = &mut kind
                && let Some((_, value)) = defaults.next()
            {
                *default = self.constants.literal(value);
            }
            variables.push(Variable {
                name: self.constants.string(name),
                kind,
            });
        }
        variables
    }

    /// Makes the variable map, and moves into it those of its variables that the call has set.
    fn prologue(&mut self) {
        let scope = self.scope();
        if let Some(map) = scope.map {
            self.emit(Instr::Map {
                dst: map,
                count: scope.map_size as u32,
            });
        }
        let (mut parameters, mut of_dot_call) = (Vec::new(), Vec::new());
        let mut seen = HashSet::default();
        for (reg, &(name, kind)) in (0..).zip(&scope.registers) {
            match kind {
                VariableKind::Parameter(_) if seen.insert(name) => parameters.push((name, reg)),
                VariableKind::Receiver | VariableKind::Super => of_dot_call.insert(0, (name, reg)),
                _ => {}
            }
        }
        for (name, src) in parameters.into_iter().chain(of_dot_call) {
            if name.is_scope() {
                self.refuse_assignment(name);
            } else if let Home::Map(scope) = self.home(name) {
                self.emit(Instr::Share { scope, src });
            }
        }
    }

    fn block(&mut self, block: Block<'_>) {
        for statement in block {
            let start = self.top;
            self.statement(statement);
            self.top = start;
        }
    }

    fn statement(&mut self, statement: &Statement<'_>) {
        self.line = statement.line;
        match &statement.kind {
            StatementKind::Expr(expr) if expr.is_simple_constant() => {}
            StatementKind::Expr(expr) => {
                let src = self.operand(expr);
                self.emit(Instr::Discard { src });
            }
            StatementKind::Assign { target, op, value } => self.assignment(target, *op, value),
            StatementKind::If { arms, otherwise } => self.if_statement(arms, otherwise),
            StatementKind::While { condition, body } => self.while_loop(condition, body),
            StatementKind::For {
                variable,
                sequence,
                body,
            } => self.for_loop(*variable, sequence, body),
            StatementKind::Break => self.jump(self.innermost_loop().end),
            StatementKind::Continue => self.jump(self.innermost_loop().next),
            StatementKind::Return(value) => {
                let src = self.operand(value);
                self.emit(Instr::Return { src });
            }
        }
    }

    fn innermost_loop(&self) -> Loop {
        *self
            .loops
            .last()
            .expect("the parser refuses this outside a loop")
    }

    pub fn jump(&mut self, target: Label) {
        self.emit(Instr::Jump { target });
    }

    fn if_statement(&mut self, arms: &[Arm<'_>], otherwise: Block<'_>) {
        let end = self.label();
        for (at, arm) in arms.iter().enumerate() {
            self.line = arm.line;
            if let Some(target) = self.lone_jump(arm.body) {
                self.branch(&arm.condition, When::True, OnError::Stop, target);
                continue;
            }
            let next_arm = self.label();
            self.branch(&arm.condition, When::False, OnError::Stop, next_arm);
            self.block(arm.body);
            let is_last = at + 1 == arms.len() && otherwise.is_empty();
            if !is_last && !ends_in_jump(arm.body) {
                self.jump(end);
            }
            self.place(next_arm);
        }
        self.block(otherwise);
        self.place(end);
    }

    /// Where a block goes, if it is only a `break` or a `continue`.
    fn lone_jump(&self, block: Block<'_>) -> Option<Label> {
        match block[..] {
            [
                Statement {
                    kind: StatementKind::Break,
                    ..
                },
            ] => Some(self.innermost_loop().end),
            [
                Statement {
                    kind: StatementKind::Continue,
                    ..
                },
            ] => Some(self.innermost_loop().next),
            _ => None,
        }
    }

    fn while_loop(&mut self, condition: &Expr<'_>, body: Block<'_>) {
        let (start, labels) = (self.label(), self.loop_labels());
        self.jump(labels.next);
        self.place(start);
        self.loop_body(body, labels);
        self.branch(condition, When::True, OnError::Stop, start);
        self.place(labels.end);
    }

    fn loop_labels(&mut self) -> Loop {
        Loop {
            next: self.label(),
            end: self.label(),
        }
    }

    /// Ends at the loop's test, which has the line of its header.
    fn loop_body(&mut self, body: Block<'_>, labels: Loop) {
        let header = self.line;
        self.loops.push(labels);
        self.block(body);
        self.loops.pop();
        self.line = header;
        self.place(labels.next);
    }

    fn for_loop(&mut self, variable: Symbol, sequence: &Expr<'_>, body: Block<'_>) {
        let (start, labels, state) = (self.label(), self.loop_labels(), self.top);
        let index = self.file.symbols.loop_index(variable);
        match range_arguments(sequence) {
            Some(arguments) if index.is_none() => self.start_range(arguments, labels.next),
            _ => _ = self.push(sequence),
        }
        self.emit(Instr::Iterate { state });
        self.top = state + 3;
        if let Some(index) = index {
            self.assignment(&Target::Name(index), None, &Expr::Number(-1.0));
            self.top = state + 3;
        }
        self.jump(labels.next);

        self.place(start);
        let dst = self.register_of(variable).unwrap_or_else(|| {
            let element = self.temporary();
            self.store(variable, element);
            element
        });
        self.top = state + 3;
        self.loop_body(body, labels);
        if let Some(index) = index {
            self.follow_index_variable(index, state);
        }
        self.emit(Instr::Next {
            dst,
            state,
            target: start,
        });
        self.place(labels.end);
    }

    /// Starts the loop without a list if `range` is still the intrinsic, and otherwise calls it.
    fn start_range(&mut self, arguments: &[Expr<'_>], next: Label) {
        let (first, count) = (self.top, arguments.len() as u32);
        self.push_all(arguments);
        let callee = self.name(Symbol::RANGE, Access::Ref, None);
        self.emit(Instr::Range {
            state: first,
            count,
            callee,
            target: next,
        });
        self.result(first, None, |dst| Instr::Call {
            dst,
            callee,
            first,
            count,
        });
    }

    /// Advances a loop's `__name_idx` variable, and has the loop go on from there.
    fn follow_index_variable(&mut self, index: Symbol, state: Reg) {
        let start = self.top;
        self.assignment(
            &Target::Name(index),
            Some(Binary::Arith(Arith::Add)),
            &Expr::Number(1.0),
        );
        self.top = start;
        let src = self.name(index, Access::Ref, None);
        self.emit(Instr::Move {
            dst: state + 1,
            src,
        });
    }
}

fn ends_in_jump(block: Block<'_>) -> bool {
    let last = block.last().map(|last| &last.kind);
    matches!(
        last,
        Some(StatementKind::Break | StatementKind::Continue | StatementKind::Return(_))
    )
}

/// The arguments, if the expression is `range(...)`.
fn range_arguments<'x>(expr: &Expr<'x>) -> Option<&'x [Expr<'x>]> {
    match expr {
        Expr::Chain(chain) => match (&chain.head, chain.suffixes) {
            (Expr::Name(Symbol::RANGE), [Suffix::Call(arguments)]) => Some(arguments),
            _ => None,
        },
        _ => None,
    }
}
