//! The state of a compilation. The other files of this folder add methods to [`Lower`].

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use cranelift_codegen::ir::{self, Block};
use foldhash::HashMap;
use indexmap::{IndexMap, IndexSet};

use super::emit::Emitter;
use super::state::{Layout, State};
use crate::jit::{self, ExitSite, Position};
use crate::vm::mini::bytecode::base::Reg;
use crate::vm::mini::code::base::{Code, Function, FunctionId, Pc, RegSet};
use crate::vm::mini::exec::base::Overrides;
use crate::vm::mini::jit::base::native::{Exit, FrameRecord, Needs, Reason};
use crate::vm::mini::jit::base::profile::Profile;
use crate::vm::mini::jit::base::survey::{Demand, Loops};

/// How much IR a unit may have for each instruction that it is allowed. It bounds the compile time of
/// code that keeps very many registers alive.
const IR_PER_INSTRUCTION: usize = 16;

/// What to compile.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub code: &'a Code,
    pub loops: &'a Loops,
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
pub(super) struct Plan {
    /// Numbers each chain of inlined calls: the caller's chain, the call, and the callee.
    pub paths: IndexSet<(Option<usize>, Pc, FunctionId)>,
    pub headers: BTreeMap<(usize, Pc), Layout>,
    pub callees: IndexMap<FunctionId, Callee>,
    /// The registers that the unit writes through variable maps. `None` stands for any.
    pub aliased: BTreeSet<Option<(FunctionId, Reg)>>,
    pub demands: HashMap<FunctionId, Demand>,
    /// Whether the current pass has relied on something that has since changed.
    pub stale: bool,
}

/// How a function is called natively.
#[derive(Clone)]
pub(super) struct Callee {
    pub entry: Layout,
    pub result: Layout,
}

/// What one pass has made so far.
#[derive(Default)]
pub(super) struct Output {
    pub functions: Vec<jit::Function>,
    pub exits: Vec<Exit>,
    pub exit_sites: Vec<ExitSite>,
    pub needs: Needs,
    pub lowered: Vec<Pc>,
    pub ir_size: usize,
}

/// A frame in the function that is being built: its own, or an inlined callee's.
pub(super) struct Frame<'a> {
    pub function: &'a Function,
    pub path: usize,
    /// Its `r0`, counted from the native function's.
    pub base: usize,
    /// Its registers that must be kept up to date in the stack.
    pub pinned: RegSet,
    /// While it calls: where it resumes, and where the result goes.
    pub call: Option<(Pc, usize)>,
    /// The jumps to instructions that the walk has not reached yet.
    pub ahead: BTreeMap<Pc, Vec<Edge>>,
    pub headers: HashMap<Pc, Header>,
    pub returns: Vec<Edge>,
}

/// Builds one native function.
pub(super) struct Lower<'a, 'f> {
    pub request: Request<'a>,
    pub code: &'a Code,
    pub plan: &'f mut Plan,
    pub out: &'f mut Output,
    pub emit: Emitter<'f>,
    /// Where the unit's first function leaves the code that it covers. `None` in the others.
    pub extent: Option<std::ops::Range<Pc>>,
    /// See `native`.
    pub position: ir::Value,
    pub frames: Vec<Frame<'a>>,
    /// The instruction that is being lowered, and the state before it.
    pub pc: Pc,
    pub state: State,
    pub exits: Vec<PendingExit>,
    /// The one of `exits` that leaves at `pc`, once a guard has needed it.
    pub exit: Option<usize>,
    /// How many instructions the function has.
    pub length: u64,
}

/// A path that has not been joined to its destination yet. Its block is still open.
pub(super) struct Edge {
    pub block: Block,
    pub state: State,
}

/// The two places that a jump to a loop header can lead. They take the same arguments, so that a
/// back edge is one conditional jump, and keeps no value of the last iteration alive.
#[derive(Clone, Copy)]
pub(super) struct Header {
    pub body: Block,
    /// For when the fuel has run out.
    pub poll: Block,
}

/// The guards of one instruction share the code that leaves at it.
pub(super) struct PendingExit {
    pub pc: Pc,
    pub state: State,
    pub frames: Arc<[FrameRecord]>,
    pub doors: Vec<(Reason, Block)>,
}

/// Where the instruction at `pc` is in the script, for statistics and listings.
pub(crate) fn script_position(code: &Code, pc: Pc) -> Position {
    let location = code.location(pc);
    Position {
        function: location.function,
        module: None,
        pc: location.pc.unwrap_or(0) as usize,
        line: location.line,
    }
}

impl<'a> Lower<'a, '_> {
    pub(super) fn push_frame(&mut self, function: &'a Function, path: usize, base: usize) {
        let (pinned, profile) = (self.code.liveness().pinned(function), self.request.profile);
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
        self.out.needs.registers = self.out.needs.registers.max(base + function.span);
    }

    pub(super) fn frame(&self) -> &Frame<'a> {
        &self.frames[self.frames.len() - 1]
    }

    pub(super) fn frame_mut(&mut self) -> &mut Frame<'a> {
        let innermost = self.frames.len() - 1;
        &mut self.frames[innermost]
    }

    /// Whether the innermost frame is the one that the interpreter entered the unit with.
    pub(super) fn in_root_frame(&self) -> bool {
        self.is_root(self.frames.len() - 1)
    }

    /// The same of the frame at `index`, counted from the outermost.
    pub(super) fn is_root(&self, index: usize) -> bool {
        self.extent.is_some() && index == 0
    }

    /// Whether what the current instruction puts in `dst` is on its way to being used as an integer.
    pub(super) fn wants_int(&self, dst: Reg) -> bool {
        self.plan.demands[&self.frame().function.id]
            .after(self.code, self.pc)
            .contains(dst)
    }

    /// Whether the unit has as much code as it may. Exits, and jumps that still wait for their
    /// destination, have no code yet, so theirs is estimated.
    pub(super) fn is_full(&self) -> bool {
        let ahead = self.frames.iter().flat_map(|frame| frame.ahead.values());
        let waiting: usize = ahead.map(Vec::len).sum();
        let to_come = (self.exits.len() + waiting) * self.state.dirty();
        let ir_size = self.out.ir_size + self.emit.size() + to_come;
        self.out.lowered.len() >= self.request.max_size
            || ir_size / IR_PER_INSTRUCTION >= self.request.max_size
    }
}
