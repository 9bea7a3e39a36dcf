//! The instructions of one function that are compiled, in an order in which each comes after those that lead to it, and
//! their loops.

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::vm::mini::bytecode::script::{Instr, Pc, Reg};
use crate::vm::mini::code::script::Function;

pub(super) struct Stop {
    pub pc: Pc,
    /// How many ways lead here, not counting those that go back.
    pub entries: u32,
    /// If a loop starts here: the registers that it writes, and the position of its last jump back.
    pub heads: Option<(Vec<Reg>, usize)>,
}

pub(super) struct Route {
    pub stops: Vec<Stop>,
    positions: HashMap<Pc, usize>,
    /// The position of each stop's immediate dominator.
    dominators: Vec<usize>,
}

/// Where a jump goes.
pub(super) enum Way {
    Ahead(usize),
    /// To the start of a loop that it is in.
    Back(usize),
    /// Into the middle of a loop, which only assembly text can do, or to an instruction that is not compiled.
    Out,
}

fn successors(function: Function<'_>, pc: Pc) -> SmallVec<[Pc; 2]> {
    let effects = function.instr(pc).effects();
    let next = effects.falls_through.then_some(pc + 1);
    next.into_iter().chain(effects.target).collect()
}

impl Route {
    /// The route from `start`, over `limit` instructions at most.
    pub fn new(
        function: Function<'_>,
        start: Pc,
        limit: usize,
        is_included: impl Fn(Pc) -> bool,
    ) -> Self {
        let mut positions = HashMap::from_iter([(start, 0)]);
        let (mut path, mut order) = (vec![(start, successors(function, start))], Vec::new());
        while let Some((pc, ahead)) = path.last_mut() {
            match ahead.pop() {
                Some(next)
                    if positions.len() < limit
                        && is_included(next)
                        && positions.insert(next, 0).is_none() =>
                {
                    path.push((next, successors(function, next)));
                }
                Some(_) => {}
                None => {
                    order.push(*pc);
                    path.pop();
                }
            }
        }
        order.reverse();
        positions.extend(order.iter().copied().zip(0..));
        let stop = |&pc: &Pc| Stop {
            pc,
            entries: 0,
            heads: None,
        };
        let mut route = Self {
            stops: order.iter().map(stop).collect(),
            dominators: vec![0; order.len()],
            positions,
        };
        route.find_loops(function);
        route
    }

    fn find_loops(&mut self, function: Function<'_>) {
        let mut sources: Vec<SmallVec<[usize; 2]>> = vec![SmallVec::new(); self.stops.len()];
        let mut back_edges = Vec::new();
        for from in 0..self.stops.len() {
            for pc in successors(function, self.stops[from].pc) {
                match self.way(from, pc) {
                    Way::Ahead(to) => {
                        self.dominators[to] = match self.stops[to].entries {
                            0 => from,
                            _ => self.common_dominator(from, self.dominators[to]),
                        };
                        self.stops[to].entries += 1;
                        sources[to].push(from);
                    }
                    Way::Back(to) => {
                        back_edges.push((from, to));
                        sources[to].push(from);
                    }
                    Way::Out => {}
                }
            }
        }
        let mut last_visit = vec![usize::MAX; self.stops.len()];
        back_edges.sort_by_key(|&(from, header)| (header, from));
        for (from, header) in back_edges {
            let (mut written, _) = self.stops[header].heads.take().unwrap_or_default();
            let mut pending = vec![from, header];
            while let Some(at) = pending.pop() {
                if std::mem::replace(&mut last_visit[at], header) != header {
                    written.extend(registers_written(function.instr(self.stops[at].pc)));
                    pending.extend(sources[at].iter().filter(|_| at != header));
                }
            }
            written.sort_unstable();
            written.dedup();
            self.stops[header].heads = Some((written, from));
        }
    }

    fn common_dominator(&self, mut a: usize, mut b: usize) -> usize {
        while a != b {
            (a, b) = (self.dominators[a.max(b)], a.min(b));
        }
        a
    }

    /// Where a jump to `pc` goes, from the stop at this position.
    pub fn way(&self, from: usize, pc: Pc) -> Way {
        match self.positions.get(&pc) {
            Some(&to) if to > from => Way::Ahead(to),
            Some(&to) if self.common_dominator(from, to) == to => Way::Back(to),
            _ => Way::Out,
        }
    }
}

fn registers_written(instr: Instr) -> impl Iterator<Item = Reg> {
    let effects = instr.effects();
    let advanced = match instr {
        Instr::Next { state, .. } => state..state + 2,
        _ => 0..0,
    };
    effects.writes.chain(effects.writes_on_jump).chain(advanced)
}
