//! The base set as the builder sees it, and its registers.

use crate::runtime::host::HostFunction;
use crate::vm::mini::code::base::{Code, Function, FunctionId, Instr, Operand, RegSet};
use crate::vm::mini::jit::base::helpers;
use crate::vm::mini::jit::base::survey::Survey;
use crate::vm::mini::jit::build::{Body, Builder, Helpers, InstructionSet, Paths};
use crate::vm::mini::jit::ssa::Reason;
use crate::vm::mini::jit::ssa::{NodeId, Op, Pc, Reg, Repr, Types};

/// A pseudo-register, so that a frame's variables are merged and saved like its registers. It holds the frame's variable map
/// or, if it has none, a word with a bit for each name that is bound to a register.
pub(crate) const OWN: Reg = RegSet::CAPACITY as Reg;
/// A pseudo-register for the address of `r0`, by which a deoptimisation finds the frame in the stack. Inlined frames lack it.
pub(crate) const WINDOW: Reg = OWN + 1;

/// The entry of the table that has the globals. Those of the callees follow.
const GLOBALS: u32 = 1;

/// What compiled code relies on in its instance.
#[derive(Default)]
pub(crate) struct Assumptions {
    /// The functions that it calls directly.
    pub callees: Vec<FunctionId>,
    /// The names that it calls, each with whether the host has such a function.
    pub links: Vec<(u32, bool)>,
}

pub(super) struct Base<'b> {
    pub code: &'b Code,
    pub survey: &'b Survey,
    pub links: &'b [Option<HostFunction>],
    pub assumptions: Assumptions,
    /// How many registers of the stack the code may touch.
    pub reach: u32,
}

#[derive(Clone, Copy)]
pub(super) struct BaseBody<'b> {
    code: &'b Code,
    pub function: &'b Function,
    /// The cell of its `r0`.
    pub offset: u32,
    is_inlined: bool,
    /// The registers that are always kept in the stack.
    pinned: RegSet,
}

impl<'b> BaseBody<'b> {
    /// With an `offset`, the function is inlined there.
    pub fn new(code: &'b Code, function: &'b Function, offset: Option<u32>) -> Self {
        Self {
            code,
            function,
            offset: offset.unwrap_or(0),
            is_inlined: offset.is_some(),
            pinned: code.liveness().pinned(function) | RegSet::of(RegSet::CAPACITY),
        }
    }

    pub fn instr(&self, pc: Pc) -> Instr {
        self.code.instr(self.function.entry + pc)
    }

    pub fn is_pinned(&self, reg: Reg) -> bool {
        self.pinned.contains(reg as usize)
    }

    pub fn live(&self, pc: Pc) -> RegSet {
        self.code
            .liveness()
            .before(self.function, self.function.entry + pc)
    }

    /// `r0`, and the other held registers that a caller may read after it has returned.
    pub fn returned(&self) -> impl Iterator<Item = Reg> + use<> {
        let results = self.code.liveness().results(self.function) - self.pinned;
        (results | RegSet::of(0usize)).iter().map(|reg| reg as Reg)
    }

    /// The live registers that are not pinned.
    pub fn held_registers(&self, pc: Pc) -> impl Iterator<Item = Reg> + use<> {
        (self.live(pc) - self.pinned).iter().map(|reg| reg as Reg)
    }
}

impl Body for BaseBody<'_> {
    fn register_count(&self) -> usize {
        WINDOW as usize + 1
    }

    fn held(&self, pc: Pc) -> Vec<Reg> {
        let parts = OWN..=if self.is_inlined { OWN } else { WINDOW };
        self.held_registers(pc).chain(parts).collect()
    }

    fn written(&self, pc: Pc) -> Vec<Reg> {
        let effects = self.code.effects(self.function, self.function.entry + pc);
        let renames = matches!(
            self.instr(pc),
            Instr::Assign { .. } | Instr::Variables { .. }
        );
        let mut written: Vec<_> = effects.writes.into_iter().map(Reg::from).collect();
        if let Some(call) = effects.call {
            let after = self
                .next(pc)
                .into_iter()
                .flat_map(|next| self.held_registers(next));
            written.extend(after.filter(|&reg| reg as usize >= call.window));
        }
        written.extend((renames && !self.function.scoped).then_some(OWN));
        written
    }

    fn next(&self, pc: Pc) -> Option<Pc> {
        self.instr(pc).next(pc)
    }

    fn target(&self, pc: Pc) -> Option<Pc> {
        Some(self.instr(pc).target()? - self.function.entry)
    }

    fn line(&self, pc: Pc) -> Option<u32> {
        self.code.line(self.function, pc)
    }

    /// Each word starts with its opcode's full name, which shows the form of the operands.
    fn text(&self, pc: Pc) -> String {
        let text = |pc| {
            let opcode = self.code.word(pc).map(|word| format!("{:?}", word.opcode));
            format!(
                "{:8} {}",
                opcode.unwrap_or_default(),
                self.code.instruction_text(pc)
            )
        };
        let first = self.function.entry + pc;
        let words = first..self.code.instr(first).next(first).unwrap_or(first + 1);
        words.map(text).collect::<Vec<_>>().join(" ; ")
    }
}

impl<'b> InstructionSet for Base<'b> {
    type Body = BaseBody<'b>;
    const HELPERS: Helpers = Helpers {
        add: &helpers::ADD,
        arith: &helpers::ARITH,
        relation: &helpers::RELATION,
        is_true: &helpers::IS_TRUE,
        item: &helpers::ITEM,
        has_key: &helpers::HAS_KEY,
    };
    const HAS_FROZEN_LISTS: bool = false;
    const HAS_VARIABLE_MAPS: bool = true;

    fn instruction(builder: &mut Builder<'_, Self>, paths: &mut Paths<'_>) -> Option<()> {
        builder.translate(paths)
    }
}

impl Builder<'_, Base<'_>> {
    /// The cell of one of the running function's registers.
    pub fn cell_of(&mut self, reg: Reg) -> u32 {
        let cell = self.frame.body.offset + reg;
        self.set.reach = self.set.reach.max(cell + 1);
        cell
    }

    /// What the stack has for a register.
    pub fn load_register(&mut self, reg: Reg) -> NodeId {
        let cell = self.cell_of(reg);
        self.load(Op::LoadCell(cell), &[], Types::PRESENT)
    }

    pub fn store_register(&mut self, reg: Reg, value: NodeId) {
        let cell = self.cell_of(reg);
        self.act(Op::StoreCell(cell), &[value]);
    }

    pub fn read(&mut self, reg: impl Into<Reg>) -> NodeId {
        let reg = reg.into();
        if self.frame.body.is_pinned(reg) {
            self.load_register(reg)
        } else {
            self.get(reg)
        }
    }

    /// It may be a side effect, so no guard of the instruction may follow.
    pub fn write(&mut self, reg: impl Into<Reg>, value: NodeId) {
        let reg = reg.into();
        if self.frame.body.is_pinned(reg) {
            self.store_register(reg, value)
        } else {
            self.set(reg, value)
        }
    }

    pub fn read_operand(&mut self, operand: Operand) -> NodeId {
        match operand {
            Operand::Reg(reg) => self.read(reg),
            Operand::Int(integer) => self.graph.value(f64::from(integer).into()),
        }
    }

    pub fn globals(&mut self) -> NodeId {
        self.graph.known(GLOBALS, Repr::MAP, Types::MAP)
    }

    /// Guards that an outer map is the globals, if it has always been. Most functions are made by `@main`.
    pub fn expect_globals(&mut self, outer: NodeId) -> NodeId {
        if self.feedback.has_met_closure || self.feedback.count == 0 {
            return outer;
        }
        let globals = self.globals();
        let is_globals = self.test(Op::Same, &[outer, globals]);
        self.guard(is_globals, Reason::Name);
        globals
    }

    /// The address by which to call a function.
    pub fn entry_of(&mut self, function: FunctionId) -> NodeId {
        let callees = &mut self.set.assumptions.callees;
        let at = callees
            .iter()
            .position(|&it| it == function)
            .unwrap_or_else(|| {
                callees.push(function);
                callees.len() - 1
            });
        self.graph
            .known(GLOBALS + 1 + at as u32, Repr::Word, Types::all())
    }

    /// Whether the host answers a `CALLFN` of this name.
    pub fn is_linked(&mut self, name: u32) -> bool {
        let is_linked = self.set.links[name as usize].is_some();
        self.set.assumptions.links.push((name, is_linked));
        is_linked
    }
}
