//! Bytecode to Cranelift IR.
//!
//! Types are inferred by the code that emits the IR, so the two cannot disagree. A pass walks each
//! function in address order with a [`State`] that says what each register holds. Where control comes
//! back (a loop header, a native function's entry, its return) the pass must assume a [`Layout`]. If
//! something then arrives that does not fit, the layout is widened, and the pass is thrown away and
//! run again. Layouts start from what the profile saw, so two or three passes are usual.
//!
//! The first function of a unit runs the interpreter's own frame, and only ever leaves by an exit.
//! The second is a stub for rare calls to the runtime. The rest are the callees that were not inlined.

mod arith;
mod calls;
mod compare;
mod containers;
mod emit;
mod exits;
mod fields;
mod flow;
mod intrinsics;
mod state;
mod values;
mod variables;

use std::collections::{BTreeMap, BTreeSet};

use cranelift_codegen::cursor::FuncCursor;
use cranelift_codegen::ir;
use foldhash::HashMap;
use indexmap::{IndexMap, IndexSet};

use self::emit::Emitter;
use self::exits::PendingExit;
use self::flow::{Edge, Header};
use self::state::{Layout, State};
use super::native::{Exit, Needs, Reason};
use super::profile::{Feedback, Profile};
use super::survey::Demand;
use super::types::Val;
use crate::jit::{self, ExitSite, Group, Place, Target};
use crate::runtime::stats::NotCompiled;
use crate::vm::mini::bytecode::dis;
use crate::vm::mini::code::{Code, Function, FunctionId, Instr, Pc, Reg, RegSet};
use crate::vm::mini::exec::Overrides;
use crate::vm::mini::program::Program;

const MAX_PASSES: usize = 24;
const STUB_INDEX: u32 = 1;
const FIRST_CALLEE_INDEX: u32 = 2;

/// How much IR a unit may have for each instruction that it is allowed. It bounds the compile time of
/// code that keeps very many registers alive.
const IR_PER_INSTRUCTION: usize = 16;

/// What to compile.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub program: &'a Program,
    pub profile: &'a Profile,
    pub pc: Pc,
    pub overrides: Overrides,
    /// Whether to compile instructions that were never seen to run.
    pub include_cold: bool,
    pub max_size: usize,
    pub listing: bool,
}

/// What is assumed, and carried from one pass to the next.
#[derive(Default)]
struct Plan {
    /// Numbers each chain of inlined calls: the caller's chain, the call, and the callee.
    paths: IndexSet<(Option<usize>, Pc, FunctionId)>,
    headers: BTreeMap<(usize, Pc), Layout>,
    callees: IndexMap<FunctionId, Callee>,
    /// The registers that the unit writes through variable maps. `None` stands for any.
    aliased: BTreeSet<Option<(FunctionId, Reg)>>,
    demands: HashMap<FunctionId, Demand>,
    /// Whether the current pass has relied on something that has since changed.
    stale: bool,
}

/// How a function is called natively.
#[derive(Clone)]
struct Callee {
    entry: Layout,
    result: Layout,
}

/// What one pass has made so far.
#[derive(Default)]
struct Output {
    functions: Vec<jit::Function>,
    exits: Vec<Exit>,
    exit_sites: Vec<ExitSite>,
    needs: Needs,
    lowered: Vec<Pc>,
    ir_size: usize,
}

/// A frame in the function that is being built: its own, or an inlined callee's.
struct Frame<'a> {
    function: &'a Function,
    path: usize,
    /// Its `r0`, counted from the native function's.
    base: usize,
    /// Its registers that must be kept up to date in the stack.
    pinned: RegSet,
    /// While it calls: where it resumes, and where the result goes.
    call: Option<(Pc, usize)>,
    /// The jumps to instructions that the walk has not reached yet.
    ahead: BTreeMap<Pc, Vec<Edge>>,
    headers: HashMap<Pc, Header>,
    returns: Vec<Edge>,
}

/// Builds one native function.
struct Lower<'a, 'f> {
    request: Request<'a>,
    code: &'a Code,
    plan: &'f mut Plan,
    out: &'f mut Output,
    emit: Emitter<'f>,
    /// Where the unit's first function leaves the code that it covers. `None` in the others.
    extent: Option<std::ops::Range<Pc>>,
    /// See `native`.
    position: ir::Value,
    frames: Vec<Frame<'a>>,
    /// The instruction that is being lowered, and the state before it.
    pc: Pc,
    state: State,
    exits: Vec<PendingExit>,
    /// The one of `exits` that leaves at `pc`, once a guard has needed it.
    exit: Option<usize>,
    /// How many instructions the function has.
    length: u64,
}

pub(super) fn place(code: &Code, pc: Pc) -> Place {
    let location = code.location(pc);
    Place {
        function: location.function,
        pc: location.pc.unwrap_or(0) as usize,
        line: location.line,
    }
}

pub(super) fn unit(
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
            listing(&request.program.code, &out.lowered)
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
            place(code, pc).to_string(),
            dis::instruction_at(code, pc)
        )
    };
    lowered.iter().copied().flat_map(words).map(line).collect()
}

fn pass(request: Request<'_>, plan: &mut Plan, target: &Target) -> Output {
    let (code, mut out) = (&request.program.code, Output::default());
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
                .then(|| super::survey::extent(code, request.profile, pc)),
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
            place: place(code, pc),
            ir,
        });
    };
    build(plan, &mut out, request.pc, None);
    out.functions.push(jit::Function {
        place: place(code, request.pc),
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
                self.state.slots = callee.entry.receive(parameters);
                None
            }
            None => {
                let saved = self.emit.pin(parameters[0]);
                if self.request.program.loops().body(self.pc).is_none() {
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

    fn push_frame(&mut self, function: &'a Function, path: usize, base: usize) {
        let (pinned, profile) = (
            self.request.program.liveness().pinned(function),
            self.request.profile,
        );
        self.plan
            .demands
            .entry(function.id)
            .or_insert_with(|| Demand::of(self.code, profile, function));
        let (ahead, headers, returns) = Default::default();
        self.frames.push(Frame {
            function,
            path,
            base,
            pinned,
            call: None,
            ahead,
            headers,
            returns,
        });
        self.out.needs.frames = self.out.needs.frames.max(self.frames.len());
        self.out.needs.registers = self.out.needs.registers.max(base + function.span());
    }

    fn frame(&self) -> &Frame<'a> {
        &self.frames[self.frames.len() - 1]
    }

    fn frame_mut(&mut self) -> &mut Frame<'a> {
        let innermost = self.frames.len() - 1;
        &mut self.frames[innermost]
    }

    /// Whether the innermost frame is the one that the interpreter entered the unit with.
    fn in_root_frame(&self) -> bool {
        self.extent.is_some() && self.frames.len() == 1
    }

    /// Whether what the current instruction puts in `dst` is on its way to being used as an integer.
    fn wants_int(&self, dst: Reg) -> bool {
        self.plan.demands[&self.frame().function.id]
            .after(self.code, self.pc)
            .contains(dst)
    }

    fn is_full(&self) -> bool {
        let ir_size = self.out.ir_size + self.emit.size() + self.exits.len() * self.state.dirty();
        self.out.lowered.len() >= self.request.max_size
            || ir_size / IR_PER_INSTRUCTION >= self.request.max_size
    }

    /// Lowers the instruction at `pc`, and says whether control falls through to the next.
    fn instruction(&mut self) -> bool {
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
