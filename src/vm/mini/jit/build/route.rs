//! The instructions of one function that are compiled, in an order in which each comes after those that lead to it, and
//! their loops.

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::vm::mini::jit::ssa::{Pc, Reg};

/// A function's instructions, as far as both sets are alike.
pub(crate) trait Body: Clone {
    /// How many registers the builder keeps values for.
    fn register_count(&self) -> usize;
    /// Those of them that may still be read before the instruction at `pc`, in order.
    fn held(&self, pc: Pc) -> Vec<Reg>;
    /// Those that the instruction may write.
    fn written(&self, pc: Pc) -> Vec<Reg>;
    /// Where control goes if the instruction does not jump, and where it may jump to.
    fn next(&self, pc: Pc) -> Option<Pc>;
    fn target(&self, pc: Pc) -> Option<Pc>;
    fn line(&self, pc: Pc) -> Option<u32>;
    fn text(&self, pc: Pc) -> String;
}

fn successors(function: &impl Body, pc: Pc) -> SmallVec<[Pc; 2]> {
    function
        .next(pc)
        .into_iter()
        .chain(function.target(pc))
        .collect()
}

pub(super) struct Stop {
    pub pc: Pc,
    /// How many ways lead here, not counting those that go back.
    pub entries: u32,
    /// The loop that starts here.
    pub heads: Option<Circuit>,
}

/// A loop among the route's instructions.
pub(super) struct Circuit {
    /// The registers that it writes.
    pub written: Vec<Reg>,
    /// The position of its last jump back.
    pub last_jump: usize,
    /// The ways out of it: an instruction, and where that goes.
    pub exits: Vec<(Pc, Pc)>,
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

impl Route {
    /// The route from `start`, over `limit` instructions at most.
    pub fn new(
        function: &impl Body,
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

    fn find_loops(&mut self, function: &impl Body) {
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
        for edges in back_edges.chunk_by(|a, b| a.1 == b.1) {
            let (last_jump, header) = edges[edges.len() - 1];
            let mut pending: Vec<_> = edges.iter().map(|edge| edge.0).chain([header]).collect();
            let mut body = Vec::new();
            while let Some(at) = pending.pop() {
                if std::mem::replace(&mut last_visit[at], header) != header {
                    body.push(self.stops[at].pc);
                    pending.extend(sources[at].iter().filter(|_| at != header));
                }
            }
            let mut written: Vec<_> = body.iter().flat_map(|&pc| function.written(pc)).collect();
            written.sort_unstable();
            written.dedup();
            let is_outside = |to| {
                self.positions
                    .get(&to)
                    .is_none_or(|&at| last_visit[at] != header)
            };
            let ways = body
                .iter()
                .flat_map(|&pc| successors(function, pc).into_iter().map(move |to| (pc, to)));
            let exits = ways.filter(|way| is_outside(way.1)).collect();
            self.stops[header].heads = Some(Circuit {
                written,
                last_jump,
                exits,
            });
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
