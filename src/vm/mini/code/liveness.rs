//! Which registers can still be read, for the whole program at once.
//!
//! Frames overlap, and a caller may read whatever a callee left in its window, so liveness cannot stop
//! at a function's edge. Two facts are found for each instruction, backwards:
//! - `read`: registers that may be read, here or in a callee, before they are written;
//! - `kept`: registers that may reach the function's `RETURN` unwritten.
//!
//! At a function's entry they sum up a call of it. What is live is then `read`, and the part of `kept`
//! that some caller reads after the return.
//!
//! A register that a variable map shows can be read by any instruction that looks into a map. Such
//! registers are *pinned*: always live, and always kept up to date in the stack.

use super::instr::{FunctionId, Instr, Named, Operand, Pc};
use super::loaded::{Code, Function};
use super::regset::RegSet;
use crate::vm::mini::exec::{Frame, host_arguments};

/// How many times in all an instruction may be visited. A program that needs more is given the answer
/// that is always safe, that everything is live, so the analysis never holds up a time limit.
const MAX_VISITS: usize = 500_000;

#[derive(Clone, Copy, Default)]
struct Facts {
    read: RegSet,
    kept: RegSet,
}

impl Facts {
    fn grow(&mut self, more: Self) -> bool {
        self.read.grow(more.read) | self.kept.grow(more.kept)
    }

    fn keeping(self, regs: RegSet) -> Self {
        Self {
            read: self.read & regs,
            kept: self.kept & regs,
        }
    }

    /// The facts before a call, given those after it and those at the callee's entry.
    fn before_call(self, callee: Self, window: usize) -> Self {
        let through = self.keeping(RegSet::range(0..window) | callee.kept.shifted_up(window));
        Self {
            read: through.read | callee.read.shifted_up(window),
            ..through
        }
    }
}

#[derive(Clone, Copy)]
struct Summary {
    /// What callers may read after it returns.
    results: RegSet,
    /// What the variable maps of its callers may show.
    exposed: RegSet,
}

/// Empty if the analysis gave up.
#[derive(Default)]
pub(crate) struct Liveness {
    facts: Vec<Facts>,
    #[cfg_attr(
        not(feature = "jit"),
        expect(dead_code, reason = "only compiled code needs them")
    )]
    functions: Vec<Summary>,
}

impl Liveness {
    pub fn of(code: &Code) -> Self {
        (code.instrs.len() < MAX_VISITS / 2)
            .then(|| Analysis::new(code).solve())
            .flatten()
            .unwrap_or_default()
    }

    /// The running frame's registers that this run can still read. Unlike `before`, which must hold
    /// for every caller, it looks at the callers that there are.
    pub fn of_running(&self, code: &Code, frames: &[Frame]) -> RegSet {
        let (mut live, mut base) = (RegSet::of(0usize), 0);
        for frame in frames {
            let Some(facts) = self.facts.get(frame.pc as usize) else {
                return RegSet::ALL;
            };
            let mut results = live.shifted_down((frame.base - base) as usize);
            if frame.result != frame.base {
                let overwritten = frame
                    .result
                    .checked_sub(frame.base)
                    .map(|reg| reg as usize)
                    .into_iter()
                    .collect();
                results = (results - overwritten) | RegSet::of(0usize);
            }
            live = facts.read | (facts.kept & results);
            if frame.scope.is_some() {
                live |= code
                    .function_at(frame.pc)
                    .names
                    .in_force(frame.bound())
                    .map(|it| it.reg)
                    .collect();
            }
            base = frame.base;
        }
        live
    }

    /// The registers that are live before the instruction at `pc`.
    #[cfg(feature = "jit")]
    pub fn before(&self, function: &Function, pc: Pc) -> RegSet {
        let Some(facts) = self.facts.get(pc as usize) else {
            return RegSet::ALL;
        };
        facts.read
            | (facts.kept & self.functions[usize::from(function.id)].results)
            | self.pinned(function)
    }

    /// The registers that its callers' variable maps may show.
    #[cfg(feature = "jit")]
    pub fn exposed(&self, function: &Function) -> RegSet {
        self.functions
            .get(usize::from(function.id))
            .map_or(RegSet::ALL, |summary| summary.exposed)
    }

    #[cfg(feature = "jit")]
    pub fn pinned(&self, function: &Function) -> RegSet {
        self.exposed(function) | function.shown
    }

    /// The registers that a call of `function` may read before it writes them.
    pub fn read_by(&self, function: &Function) -> RegSet {
        self.facts
            .get(function.entry as usize)
            .map_or(RegSet::ALL, |facts| facts.read)
    }
}

/// Whom an instruction may call.
#[derive(Clone, Copy)]
enum Callee {
    Function(FunctionId),
    /// Any function that a `FUNCREF` mentions.
    Closure,
}

fn call(instr: Instr, function: &Function) -> Option<(Callee, usize)> {
    match instr {
        Instr::CallWindow { window, function }
        | Instr::CallNamed {
            window,
            target: Named::Function(function),
            ..
        } => Some((Callee::Function(function), window.into())),
        Instr::Call { window, .. } => Some((Callee::Closure, window.into())),
        Instr::Variable { call: true, .. } => Some((Callee::Closure, function.size)),
        _ => None,
    }
}

/// The registers that an instruction itself reads, and the one that it surely writes last.
pub(crate) fn effects(code: &Code, function: &Function, pc: Pc) -> (RegSet, RegSet) {
    let regs = |operands: &mut dyn Iterator<Item = Operand>| {
        operands
            .filter_map(|operand| {
                if let Operand::Reg(reg) = operand {
                    Some(reg)
                } else {
                    None
                }
            })
            .collect()
    };
    let (of, none) = (RegSet::of, RegSet::EMPTY);
    match code.instr(pc) {
        Instr::Move { dst, src } | Instr::Assign { dst, src, .. } => (of(src), of(dst)),
        Instr::Const { dst, .. }
        | Instr::FuncRef { dst, .. }
        | Instr::List { dst, .. }
        | Instr::Map { dst, .. }
        | Instr::Variables { dst, .. } => (none, of(dst)),
        Instr::Variable { dst, name, .. } => (
            function
                .names
                .of_name(name)
                .iter()
                .map(|&id| function.names.get(id).reg)
                .collect(),
            of(dst),
        ),
        Instr::Arith { dst, a, b, .. }
        | Instr::Index {
            dst,
            container: a,
            key: b,
        } => (of(a) | of(b), of(dst)),
        Instr::Push { list, src } => (of(list) | of(src), none),
        Instr::SetIndex {
            container,
            key,
            src,
        } => (of(container) | of(key) | of(src), none),
        Instr::Compare { dst, a, b, .. } => (regs(&mut [a, b].into_iter()), of(dst)),
        Instr::Branch { a, b, .. } => (regs(&mut [a, b].into_iter()), none),
        Instr::Test { src, .. } => (of(src), none),
        Instr::Call { dst, callee, .. } => (regs(&mut code.arguments(pc)) | of(callee), of(dst)),
        Instr::CallNamed { window, target, .. } => {
            let arguments = usize::from(window)
                ..usize::from(window) + host_arguments(target, window, function.size);
            (
                RegSet::range(arguments),
                if matches!(target, Named::Function(_)) {
                    none
                } else {
                    of(window)
                },
            )
        }
        Instr::Noop | Instr::Jump { .. } | Instr::CallWindow { .. } | Instr::Return => (none, none),
        Instr::Arg(_) | Instr::Invalid(_) => (none, none),
    }
}

/// A call instruction.
struct CallSite {
    caller: FunctionId,
    pc: Pc,
    callee: Callee,
    window: usize,
    /// The caller's own registers that its variable map may show by then.
    shown: RegSet,
}

struct Analysis<'a> {
    code: &'a Code,
    facts: Vec<Facts>,
    /// The facts at the entry of any closure, once `CALL` has set its registers.
    closures: Facts,
    is_closure: Vec<bool>,
    calls: Vec<CallSite>,
    visits: usize,
}

impl<'a> Analysis<'a> {
    fn new(code: &'a Code) -> Self {
        let mut is_closure = vec![false; code.functions.len()];
        for instr in &code.instrs {
            if let Instr::FuncRef { function, .. } = *instr {
                is_closure[usize::from(function)] = true;
            }
        }
        let calls = code
            .functions
            .iter()
            .flat_map(|function| calls(code, function))
            .collect();
        let facts = vec![Facts::default(); code.instrs.len()];
        Self {
            code,
            facts,
            closures: Facts::default(),
            is_closure,
            calls,
            visits: 0,
        }
    }

    fn visit(&mut self) -> Option<()> {
        self.visits += 1;
        (self.visits < MAX_VISITS).then_some(())
    }

    fn solve(mut self) -> Option<Liveness> {
        self.find_facts()?;
        let functions = self.find_summaries()?;
        Some(Liveness {
            facts: self.facts,
            functions,
        })
    }

    fn find_facts(&mut self) -> Option<()> {
        let code = self.code;
        // What to visit again when the facts of an instruction grow. The extra row is for `closures`.
        let mut dependants = vec![Vec::new(); code.instrs.len() + 1];
        for (pc, instr) in (0..).zip(&code.instrs) {
            instr
                .successors(pc)
                .for_each(|next| dependants[next as usize].push(pc));
        }
        for call_site in &self.calls {
            match call_site.callee {
                Callee::Function(id) => {
                    dependants[code.function(id).entry as usize].push(call_site.pc)
                }
                Callee::Closure => dependants[code.instrs.len()].push(call_site.pc),
            }
        }
        let mut queue: Vec<_> = (0..code.instrs.len() as Pc).collect();
        let mut queued = vec![true; queue.len()];
        while let Some(pc) = queue.pop() {
            self.visit()?;
            queued[pc as usize] = false;
            let function = code.function_at(pc);
            let facts = self.transfer(function, pc);
            let is_closure_entry =
                pc == function.entry && self.is_closure[usize::from(function.id)];
            let grown = [
                self.facts[pc as usize].grow(facts).then_some(pc as usize),
                (is_closure_entry
                    && self
                        .closures
                        .grow(facts.keeping(RegSet::ALL.shifted_up(function.size))))
                .then_some(code.instrs.len()),
            ];
            let again = grown.into_iter().flatten().flat_map(|row| &dependants[row]);
            queue.extend(again.filter(|&&pc| !std::mem::replace(&mut queued[pc as usize], true)));
        }
        Some(())
    }

    /// The facts between an instruction's call, if it makes one, and its last write.
    fn after(&self, function: &Function, pc: Pc) -> Facts {
        let mut after = Facts::default();
        self.code
            .instr(pc)
            .successors(pc)
            .for_each(|next| _ = after.grow(self.facts[next as usize]));
        after.keeping(RegSet::ALL - effects(self.code, function, pc).1)
    }

    fn transfer(&self, function: &Function, pc: Pc) -> Facts {
        let (instr, after) = (self.code.instr(pc), self.after(function, pc));
        let mut facts = match call(instr, function) {
            Some((Callee::Function(id), window)) => {
                after.before_call(self.facts[self.code.function(id).entry as usize], window)
            }
            Some((Callee::Closure, window)) => after.before_call(self.closures, window),
            None if matches!(instr, Instr::Return) => Facts {
                read: RegSet::EMPTY,
                kept: RegSet::ALL,
            },
            None => after,
        };
        if matches!(instr, Instr::Variable { .. } | Instr::CallNamed { .. }) {
            // These may not call after all.
            facts.grow(after);
        }
        facts.read |= effects(self.code, function, pc).0;
        facts
    }

    /// Hands each caller's needs down to its callees, until nothing changes.
    fn find_summaries(&mut self) -> Option<Vec<Summary>> {
        let least = Summary {
            results: RegSet::of(0usize),
            exposed: RegSet::EMPTY,
        };
        // The extra row is for all closures.
        let mut summaries = vec![least; self.code.functions.len() + 1];
        let closures = self.code.functions.len();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            let mut hand_down = |summaries: &mut [Summary], to: usize, needs: Summary| {
                changed |= summaries[to].results.grow(needs.results)
                    | summaries[to].exposed.grow(needs.exposed);
            };
            for index in 0..self.calls.len() {
                self.visit()?;
                let call_site = &self.calls[index];
                let caller = summaries[usize::from(call_site.caller)];
                let after = self.after(self.code.function(call_site.caller), call_site.pc);
                let results =
                    (after.read | (after.kept & caller.results)).shifted_down(call_site.window);
                let exposed = (caller.exposed | call_site.shown).shifted_down(call_site.window);
                let row = if let Callee::Function(id) = call_site.callee {
                    id.into()
                } else {
                    closures
                };
                hand_down(&mut summaries, row, Summary { results, exposed });
            }
            for id in 0..closures {
                self.visit()?;
                let needs = if self.is_closure[id] {
                    summaries[closures]
                } else {
                    least
                };
                hand_down(&mut summaries, id, needs);
            }
        }
        Some(summaries)
    }
}

/// The calls in a function.
fn calls(code: &Code, function: &Function) -> Vec<CallSite> {
    let (names, entry) = (&function.names, function.entry as usize);
    // The earliest instruction that can run after each one, by any number of backward jumps.
    let mut earliest: Vec<_> = function
        .pcs()
        .map(|pc| code.instr(pc).target().map_or(pc, |to| to.min(pc)))
        .collect();
    (1..earliest.len())
        .rev()
        .for_each(|at| earliest[at - 1] = earliest[at - 1].min(earliest[at]));
    (0..earliest.len()).for_each(|at| earliest[at] = earliest[earliest[at] as usize - entry]);

    let mut named_from = vec![RegSet::EMPTY; earliest.len()];
    named_from[0] = RegSet::range(1..function.parameters + 1);
    for pc in function.pcs() {
        if let Instr::Assign { binding, .. } = code.instr(pc) {
            named_from[earliest[pc as usize - entry] as usize - entry] |=
                RegSet::of(names.get(binding).reg);
        }
    }
    let mut named = RegSet::EMPTY;
    let call_site = |(pc, newly_named)| {
        named |= newly_named;
        let (callee, window) = call(code.instr(pc), function)?;
        Some(CallSite {
            caller: function.id,
            pc,
            callee,
            window,
            shown: named & function.shown,
        })
    };
    function
        .pcs()
        .zip(named_from)
        .filter_map(call_site)
        .collect()
}
