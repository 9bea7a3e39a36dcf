//! What a function starts with, and which code each instruction gets.

use super::set::{Assumptions, Base, BaseBody, OWN, WINDOW};
use crate::vm::mini::bytecode::script::OnError;
use crate::vm::mini::code::base::{Instr, Named};
use crate::vm::mini::jit::base::helpers;
use crate::vm::mini::jit::base::run::TieredRun;
use crate::vm::mini::jit::base::survey::{COMPLETE, expected_count};
use crate::vm::mini::jit::build::Body;
use crate::vm::mini::jit::build::{Builder, Built, Paths, Request};
use crate::vm::mini::jit::feedback::Caution;
use crate::vm::mini::jit::lower::{Interface, Start};
use crate::vm::mini::jit::ssa::{Form, NodeId, Op, Parameter, Reason, Reg, Repr, Types};
use crate::vm::mini::rules::{IntrinsicId, May};
use crate::vm::mini::value::{Callable, Closure, List, Map, Value};

pub(crate) fn build(run: &TieredRun<'_, '_>, request: &Request<'_>) -> (Built, Assumptions) {
    let (code, function) = (run.code, run.code.function(request.function as usize));
    let set = Base {
        code,
        survey: run.survey,
        links: &run.state.links,
        assumptions: Assumptions::default(),
        reach: function.span as u32,
    };
    let mut builder = Builder::new(set, request, BaseBody::new(code, function, None));
    builder.load_parameters();
    builder.follow_route(request.within.clone(), None);
    let start = match request.within {
        Some(_) => Start::Loop,
        None => Start::Call {
            count: Some(expected_count(code, function)).filter(|&it| it == COMPLETE),
            takes_receiver: true,
        },
    };
    let (built, set) = builder.finish(|set| Interface {
        start,
        registers: Some(set.reach),
    });
    (built, set.assumptions)
}

impl Builder<'_, Base<'_>> {
    fn load_parameters(&mut self) {
        let (body, function) = (self.frame.body, self.frame.body.function);
        self.frame.outer = match self.set.survey.is_closure[usize::from(function.id)] {
            true => self.emit(Op::Parameter(Parameter::Outer), &[], Repr::MAP),
            false => self.globals(),
        };
        let own = if function.scoped {
            self.emit(Op::Parameter(Parameter::Scope), &[], Repr::MAP)
        } else {
            let keep = match self.request.within {
                Some(_) if !function.names.all().is_empty() => u64::MAX,
                _ => function.parameter_names[0],
            };
            let names = self.emit(Op::Parameter(Parameter::Names), &[], Repr::Word);
            self.emit(Op::Mask { keep, set: 0 }, &[names], Repr::Word)
        };
        let window = self.window(0);
        self.set(OWN, own);
        self.set(WINDOW, window);
        let takes_defaults = self.request.within.is_none()
            && self.set.survey.is_closure[usize::from(function.id)]
            && expected_count(self.set.code, function) != COMPLETE;
        for reg in body.held_registers(self.frame.pc) {
            let mut value = self.load_register(reg);
            if takes_defaults && (1..=function.parameters).contains(&(reg as usize)) {
                let default = self.graph.value(function.fresh[reg as usize]);
                value = self.passed_or(reg - 1, value, default);
            }
            self.set(reg, value);
        }
    }

    /// Whether the current instruction is to have no code in line. In this set a helper takes the place of a step.
    pub fn goes_by_rule(&self) -> bool {
        self.feedback.caution == Caution::Step
    }

    /// Gives `None` unless the next instruction follows.
    #[deny(clippy::wildcard_enum_match_arm)]
    pub fn translate(&mut self, paths: &mut Paths<'_>) -> Option<()> {
        let (body, pc) = (self.frame.body, self.frame.pc);
        let (dst, value) = match body.instr(pc) {
            Instr::Noop => return Some(()),
            Instr::Move { dst, src } => (dst, self.read(src)),
            Instr::Const { dst, value } => (dst, self.graph.value(value)),
            Instr::Variable { dst, name, call } => match self.variable(name)? {
                value if call => return self.call_if_function(value),
                value => (dst, value),
            },
            Instr::FuncRef { dst, function } => {
                let form = Form::Closure(Closure::code_of(Callable::Base, function.into()));
                (dst, self.new_boxed(form, &[self.get(OWN)], Repr::FUNCTION))
            }
            Instr::Assign { dst, src, binding } => {
                self.bind(binding);
                if dst == src {
                    return Some(());
                }
                (dst, self.read(src))
            }
            Instr::Arith { op, dst, a, b } => {
                let [a, b] = [a, b].map(|reg| self.read(reg));
                (dst, self.arith(op, a, b)?)
            }
            Instr::List { dst, hint } => {
                let room = List::first_capacity(hint.into()) as u32;
                (dst, self.new_boxed(Form::List { room }, &[], Repr::LIST))
            }
            Instr::Map { dst, hint } => {
                let room = Map::first_capacity(hint.into()) as u32;
                (
                    dst,
                    self.new_boxed(Form::Dictionary { room, filter: 0 }, &[], Repr::MAP),
                )
            }
            Instr::Push { list, src } => {
                let [list, item] = [list, src].map(|reg| self.read(reg));
                let list = self.changeable(list);
                self.act(Op::Push, &[list, item]);
                return Some(());
            }
            Instr::Index {
                dst,
                container,
                key,
            } => {
                let [container, key] = [container, key].map(|reg| self.read(reg));
                (dst, self.index(container, key)?)
            }
            Instr::SetIndex {
                container,
                key,
                src,
            } => {
                let [container, key, value] = [container, key, src].map(|reg| self.read(reg));
                return self.set_index(container, key, value);
            }
            Instr::Variables { dst, which } => (dst, self.variables(dst, which)),
            Instr::Jump { .. } => {
                self.go(paths, body.target(pc)?);
                return None;
            }
            Instr::Compare { op, dst, a, b } => {
                let [a, b] = [a, b].map(|operand| self.read_operand(operand));
                (dst, self.relation(op.into(), a, b, None)?)
            }
            Instr::Branch { op, a, b, when, .. } => {
                let [a, b] = [a, b].map(|operand| self.read_operand(operand));
                let holds = self.relation(op.into(), a, b, Some(OnError::False))?;
                let holds = self
                    .as_condition(holds)
                    .expect("a branch's comparison gives a condition");
                return self.jump_when(paths, holds, when, body.target(pc)?);
            }
            Instr::Test { src, when, .. } => {
                let value = self.read(src);
                let truth = if self.goes_by_rule() {
                    let truth = self.helper(&helpers::IS_TRUE, &[value], Types::NUMBER);
                    self.is_value(truth, true.into())
                } else {
                    self.truth(value, 0, OnError::False)?
                };
                return self.jump_when(paths, truth, when, body.target(pc)?);
            }
            Instr::Call { callee, .. } => {
                let callee = self.read(callee);
                return self.call_closure(callee);
            }
            Instr::CallWindow { function, .. } => return self.call_window(function),
            Instr::CallNamed {
                window,
                name,
                target,
            } => match target {
                _ if self.is_linked(name) => (window, self.call_host(window, name, target)),
                Named::Intrinsic(id) => (window, self.intrinsic(window, id)),
                Named::Function(function) => return self.call_window(function),
                Named::Unknown => return self.exit(Reason::Refused),
            },
            Instr::Return => {
                self.leave(paths);
                return None;
            }
            Instr::Arg(_) | Instr::Invalid(_) => return self.exit(Reason::Refused),
        };
        self.write(dst, value);
        Some(())
    }

    fn call_host(&mut self, window: u8, name: u32, target: Named) -> NodeId {
        let count = self
            .set
            .code
            .named_arguments(self.frame.body.function, window, target) as u32;
        for at in 0..count {
            let argument = self.read(Reg::from(window) + at);
            self.act(Op::Pass(Parameter::Argument(at)), &[argument]);
        }
        let args = [name, count].map(|it| self.graph.int(it.into()));
        self.helper(&helpers::HOST, &args, Types::PRESENT)
    }

    fn intrinsic(&mut self, window: u8, id: IntrinsicId) -> NodeId {
        let signature = self.set.code.intrinsic(id);
        let [a, b] = [0, 1].map(|at| match at < signature.arity() {
            true => self.read(Reg::from(window) + at as Reg),
            false => self.graph.value(Value::NULL),
        });
        let seen = [self.operand(a, 0), self.operand(b, 1)];
        if !self.goes_by_rule()
            && let Some(result) = self.in_line(id.into(), [a, b], seen)
        {
            return self.boxed(result);
        }
        let helper = match signature.may {
            _ if signature.is_pure() => &helpers::PURE_INTRINSIC,
            may if may.contains(May::CALL_HOST) => &helpers::STREAM_INTRINSIC,
            _ => &helpers::EDITING_INTRINSIC,
        };
        let number = self.graph.int(id.index() as i64);
        self.helper(helper, &[number, a, b], Types::PRESENT)
    }
}
