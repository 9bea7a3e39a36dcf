//! Solving for [`Liveness`], by iterating over the instructions' effects until nothing changes.

use super::effects::Callee;
use super::function::Function;
use super::instr::{FunctionId, Instr, Pc};
use super::liveness::{Facts, Liveness, Summary};
use super::loaded::Code;
use super::regset::RegSet;

/// How many times in all an instruction may be visited. A program that needs more is given the answer
/// that is always safe, that everything is live, so the analysis never holds up a time limit.
const MAX_VISITS: usize = 500_000;

impl Code {
    pub fn liveness(&self) -> &Liveness {
        self.liveness.get_or_init(|| {
            let is_small_enough = self.instrs.len() < MAX_VISITS / 2;
            let solved = is_small_enough.then(|| Analysis::new(self).solve());
            solved.flatten().unwrap_or_default()
        })
    }
}

/// A call instruction.
struct CallSite {
    caller: FunctionId,
    pc: Pc,
    callee: Callee,
    window: usize,
    /// The register that gets the result.
    written: RegSet,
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
            for next in instr.successors(pc) {
                dependants[next as usize].push(pc);
            }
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
    fn after(&self, pc: Pc, written: RegSet) -> Facts {
        let mut after = Facts::default();
        for next in self.code.instr(pc).successors(pc) {
            after.grow(self.facts[next as usize]);
        }
        after.keeping(RegSet::ALL - written)
    }

    /// The facts before an instruction, given those after it.
    fn transfer(&self, function: &Function, pc: Pc) -> Facts {
        let effects = self.code.effects(function, pc);
        let after = self.after(pc, effects.written());
        let mut facts = after;
        if let Some(call) = effects.call {
            let callee = match call.callee {
                Callee::Function(id) => self.facts[self.code.function(id).entry as usize],
                Callee::Closure => self.closures,
            };
            facts = after.before_call(callee, call.window);
            if !call.is_certain {
                facts.grow(after);
            }
        }
        if effects.returns {
            facts.kept = RegSet::ALL;
        }
        facts.read |= effects.reads;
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
                let after = self.after(call_site.pc, call_site.written);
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
    for at in (1..earliest.len()).rev() {
        earliest[at - 1] = earliest[at - 1].min(earliest[at]);
    }
    for at in 0..earliest.len() {
        earliest[at] = earliest[earliest[at] as usize - entry];
    }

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
        let effects = code.effects(function, pc);
        let call = effects.call?;
        Some(CallSite {
            caller: function.id,
            pc,
            callee: call.callee,
            window: call.window,
            written: effects.written(),
            shown: named & function.shown,
        })
    };
    function
        .pcs()
        .zip(named_from)
        .filter_map(call_site)
        .collect()
}
