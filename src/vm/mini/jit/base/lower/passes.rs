//! The passes over a unit, and the choice of a lowering for each instruction.

use cranelift_codegen::cursor::FuncCursor;
use cranelift_codegen::ir;

use super::builder::{Callee, Lower, Output, Plan, Request, script_position};
use super::emit::{self, Emitter, FIRST_CALLEE_INDEX};
use super::state::State;
use crate::jit::{self, Group, Target};
use crate::runtime::stats::NotCompiled;
use crate::vm::mini::code::base::{Code, Instr, Pc};
use crate::vm::mini::jit::base::native::{Exit, Needs, Reason};
use crate::vm::mini::jit::base::profile::Feedback;
use crate::vm::mini::jit::base::survey;
use crate::vm::mini::jit::base::types::Val;

const MAX_PASSES: usize = 24;

pub(crate) fn unit(
    request: Request<'_>,
    target: &Target,
) -> Result<(Group, (Vec<Exit>, Needs)), NotCompiled> {
    let mut plan = Plan::default();
    for _ in 0..MAX_PASSES {
        plan.stale = false;
        let out = pass(request, &mut plan, target);
        if plan.stale {
            continue;
        }
        if out.lowered.is_empty() {
            return Err(NotCompiled::Declined(
                "none of its instructions can be compiled".into(),
            ));
        }
        let bytecode = if request.listing {
            listing(request.code, &out.lowered)
        } else {
            String::new()
        };
        let group = Group {
            functions: out.functions,
            exits: out.exit_sites,
            instructions: out.lowered.len(),
            bytecode,
        };
        return Ok((group, (out.exits, out.needs)));
    }
    Err(NotCompiled::Declined("its types did not settle".into()))
}

/// The instructions as text, each with its place and its opcode.
fn listing(code: &Code, lowered: &[Pc]) -> String {
    let words = |pc| {
        pc..pc
            + if let Instr::Call { words, .. } = code.instr(pc) {
                words
            } else {
                1
            }
    };
    let line = |pc| {
        let opcode = code
            .word(pc)
            .map(|word| format!("{:?}", word.opcode))
            .unwrap_or_default();
        format!(
            "{:24} {opcode:8} {}\n",
            script_position(code, pc).to_string(),
            code.instruction_text(pc)
        )
    };
    lowered.iter().copied().flat_map(words).map(line).collect()
}

fn pass(request: Request<'_>, plan: &mut Plan, target: &Target) -> Output {
    let (code, mut out) = (request.code, Output::default());
    let build = |plan: &mut Plan, out: &mut Output, pc, callee: Option<Callee>| {
        let mut ir = ir::Function::new();
        ir.signature = callee
            .as_ref()
            .map_or_else(|| emit::entry_signature(target), Callee::signature);
        let (emit, parameters) = Emitter::new(FuncCursor::new(&mut ir), target);
        let lower = Lower {
            request,
            code,
            plan,
            out,
            emit,
            extent: callee
                .is_none()
                .then(|| survey::extent(code, request.profile, pc)),
            position: parameters[0],
            frames: Vec::new(),
            pc,
            state: State::new(parameters[1]),
            exits: Vec::new(),
            exit: None,
            length: 0,
        };
        lower.function(callee, &parameters[2..]);
        out.ir_size += ir.dfg.num_insts();
        out.functions.push(jit::Function {
            position: script_position(code, pc),
            ir,
        });
    };
    build(plan, &mut out, request.pc, None);
    out.functions.push(jit::Function {
        position: script_position(code, request.pc),
        ir: emit::stub(target),
    });
    while let Some((&id, callee)) = plan
        .callees
        .get_index(out.functions.len() - FIRST_CALLEE_INDEX as usize)
    {
        let callee = callee.clone();
        build(plan, &mut out, code.function(id).entry, Some(callee));
    }
    out
}

impl<'a> Lower<'a, '_> {
    fn function(mut self, callee: Option<Callee>, parameters: &[ir::Value]) {
        let function = self.code.function_at(self.pc);
        let path = self
            .plan
            .paths
            .insert_full((None, Pc::from(callee.is_some()), function.id))
            .0;
        self.push_frame(function, path, 0);
        let saved = match callee {
            Some(callee) => {
                self.state.take_over(callee.entry.receive(parameters));
                None
            }
            None => {
                let saved = self.emit.pin(parameters[0]);
                if self.request.loops.body(self.pc).is_none() {
                    self.speculate(function.pcs());
                }
                Some(saved)
            }
        };
        self.walk();
        self.out.needs.fuel = self.out.needs.fuel.max(self.length);
        if !self.plan.stale {
            self.finish_exits(saved);
        }
    }

    /// Lowers the instruction at `pc`, and says whether control falls through to the next.
    #[deny(clippy::wildcard_enum_match_arm)]
    pub(super) fn instruction(&mut self) -> bool {
        self.check_state();
        let unknown = Feedback::unknown();
        let feedback = match self.request.profile.feedback(self.pc) {
            _ if self.is_full() => return self.leave(Reason::RegionFull),
            Some(feedback) if feedback.distrusted => &Feedback {
                callees: feedback.callees.clone(),
                ..unknown
            },
            Some(feedback) => feedback,
            // Following a jump shows whether a path that has not been taken yet simply leaves the loop.
            None if self.request.include_cold
                || matches!(self.code.instr(self.pc), Instr::Jump { .. }) =>
            {
                &unknown
            }
            None => return self.leave(Reason::Cold),
        };
        self.out.lowered.push(self.pc);
        self.length += 1;
        let (dst, value) = match self.code.instr(self.pc) {
            Instr::Noop => return true,
            Instr::Move { dst, src } => (dst, self.get(src)),
            Instr::Const { dst, value } => (dst, Val::constant(value)),
            Instr::Variable { dst, name, call } => match self.variable(dst, name, feedback) {
                value if call => return self.call_if_function(dst, value, feedback),
                value => (dst, value),
            },
            Instr::FuncRef { dst, function } => (dst, self.new_closure(function)),
            Instr::Assign { dst, src, binding } => {
                self.bind(binding);
                (dst, self.get(src))
            }
            Instr::Arith { op, dst, a, b } => (dst, self.arith(op, dst, [a, b], feedback)),
            Instr::List { dst, hint } => (dst, self.new_list(hint.into())),
            Instr::Map { dst, hint } => (dst, self.new_map(hint.into())),
            Instr::Push { list, src } => return self.push(list, src),
            Instr::Index {
                dst,
                container,
                key,
            } => (dst, self.index(dst, container, key, feedback)),
            Instr::SetIndex {
                container,
                key,
                src,
            } => return self.set_index(container, key, src, feedback),
            Instr::Variables { dst, which } => (dst, self.variables(dst, which)),
            Instr::Jump { target } => return self.go(target),
            Instr::Compare { op, dst, a, b } => (dst, self.compare_value(op, [a, b], feedback)),
            Instr::Branch {
                op,
                a,
                b,
                when,
                target,
            } => return self.branch(op, [a, b], when, target, feedback),
            Instr::Test { src, when, target } => return self.test(src, when, target, feedback),
            Instr::Call {
                dst,
                window,
                callee,
                words,
            } => {
                let callee = self.get(callee);
                return self.call_closure(callee, window.into(), dst, self.pc + words, feedback);
            }
            Instr::CallWindow { window, function } => return self.call_window(window, function),
            Instr::CallNamed {
                window,
                name,
                target,
            } => return self.call_named(window, name, target, feedback),
            Instr::Return => return self.return_from_frame(feedback),
            Instr::Arg(_) | Instr::Invalid(_) => return self.leave(Reason::Error),
        };
        self.set(dst, value);
        true
    }
}
