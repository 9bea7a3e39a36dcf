//! Finding the interval that each integer lies in, and removing the checks that cannot fail.
//!
//! An index that a loop keeps below a limit is checked once, before the loop, if the list's length does not change in
//! it. No later pass moves a load, since its check may have gone.

use foldhash::{HashMap, HashSet};

use crate::vm::mini::bytecode::{Arith, Relation};
use crate::vm::mini::jit::ssa::{
    Bitwise, BlockId, Dominators, Graph, Interval, Loops, Node, NodeId, Op, Reason, Replacements,
    Repr,
};

/// The bounds that a loop's variable is tried with, in turn, when it has outgrown the last.
const UPPER_BOUNDS: [i64; 3] = [Interval::SMALL.max, Interval::EXACT.max, i64::MAX];
const LOWER_BOUNDS: [i64; 5] = [0, -1, Interval::SMALL.min, Interval::EXACT.min, i64::MIN];

pub(super) fn run(graph: &mut Graph) {
    let (loops, homes, carried) = (Loops::of(graph), graph.homes(), carried_around_loops(graph));
    let mut assumed = HashMap::default();
    let verdicts = loop {
        let mut walk = Walk {
            dominators: Dominators::new(graph),
            intervals: vec![Interval::ALL; graph.node_count()],
            facts: HashMap::default(),
            arriving: HashMap::default(),
            verdicts: Vec::new(),
            block: graph.order[0],
            has_widened: false,
            assumed: &mut assumed,
            graph,
            loops: &loops,
            homes: &homes,
            carried: &carried,
        };
        for &block in &graph.order {
            walk.visit_block(block);
        }
        if !walk.has_widened {
            break walk.verdicts;
        }
    };
    apply(graph, verdicts);
}

/// The values that reach a loop's next round. They keep their checks, which bound all that is computed from them.
fn carried_around_loops(graph: &Graph) -> HashSet<NodeId> {
    let loops = Loops::of(graph);
    let phis = loops.all.iter().flat_map(|body| &graph[body.header].phis);
    let mut pending: Vec<_> = phis.map(|&phi| graph[phi].args[1]).collect();
    let mut carried = HashSet::default();
    while let Some(node) = pending.pop() {
        if carried.insert(node) && graph[node].op == Op::Phi {
            pending.extend(&graph[node].args);
        }
    }
    carried
}

/// A node plus a constant.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Sum(NodeId, i64);

#[derive(Clone, Copy)]
enum Fact {
    Within(Interval),
    AtMost(Sum),
}

enum Verdict {
    /// The operation cannot overflow.
    Unchecked,
    /// The check always passes.
    Needless,
    /// The index is in range if `limit` is below the length, which can be checked in this preheader.
    CheckedBefore { preheader: BlockId, limit: Sum },
}

struct Walk<'g> {
    graph: &'g Graph,
    loops: &'g Loops,
    homes: &'g [Option<BlockId>],
    carried: &'g HashSet<NodeId>,
    /// The intervals that the phis of loops are taken to have.
    assumed: &'g mut HashMap<NodeId, Interval>,
    has_widened: bool,
    dominators: Dominators,
    block: BlockId,
    intervals: Vec<Interval>,
    /// Each holds in the blocks that its block dominates.
    facts: HashMap<NodeId, Vec<(BlockId, Fact)>>,
    /// For each phi, what its operands so far have been.
    arriving: HashMap<NodeId, Interval>,
    verdicts: Vec<(NodeId, Verdict)>,
}

impl Walk<'_> {
    fn facts_about(&self, node: NodeId) -> impl Iterator<Item = Fact> {
        let facts = self.facts.get(&node).into_iter().flatten();
        facts.filter_map(|&(block, fact)| self.dominators.is_above(block).then_some(fact))
    }

    fn add_fact(&mut self, node: NodeId, fact: Fact) {
        self.facts.entry(node).or_default().push((self.block, fact));
    }

    fn interval(&self, node: NodeId) -> Interval {
        if let Some(constant) = self.graph.int_of(node) {
            return Interval::of(constant);
        }
        self.facts_about(node)
            .fold(self.intervals[node.index()], |known, fact| match fact {
                Fact::Within(interval) => known.intersection(interval),
                Fact::AtMost(_) => known,
            })
    }

    /// The node without the checks and the small constants that were applied to it.
    fn as_sum(&self, node: NodeId) -> Sum {
        let Node { op, args, .. } = &self.graph[node];
        let small = || {
            self.graph
                .int_of(args[1])
                .filter(|&it| Interval::SMALL.has(it))
        };
        let offset = match op {
            Op::CheckRange(_) | Op::CheckIndex => Some(0),
            Op::Int(Arith::Add, _) => small(),
            Op::Int(Arith::Sub, _) => small().map(|constant| -constant),
            _ => None,
        };
        offset.map_or(Sum(node, 0), |offset| {
            let Sum(base, inner) = self.as_sum(args[0]);
            Sum(base, inner + offset)
        })
    }

    /// Takes in that `a + gap <= b`.
    fn learn_order(&mut self, a: NodeId, b: NodeId, gap: i64) {
        let (low, high) = (self.interval(a), self.interval(b));
        self.add_fact(
            a,
            Fact::Within(Interval::new(i64::MIN, high.max.saturating_sub(gap))),
        );
        self.add_fact(
            b,
            Fact::Within(Interval::new(low.min.saturating_add(gap), i64::MAX)),
        );
        let (Sum(a, added), Sum(b, offset)) = (self.as_sum(a), self.as_sum(b));
        self.add_fact(a, Fact::AtMost(Sum(b, offset - gap - added)));
    }

    fn learn(&mut self, condition: NodeId, holds: bool) {
        let Node { op, args, .. } = &self.graph[condition];
        let relation = match *op {
            Op::Not => return self.learn(args[0], !holds),
            Op::IntCompare(relation) => relation,
            _ => return,
        };
        let (a, b) = (args[0], args[1]);
        match (relation, holds) {
            (Relation::Lt, true) | (Relation::Ge, false) => self.learn_order(a, b, 1),
            (Relation::Le, true) | (Relation::Gt, false) => self.learn_order(a, b, 0),
            (Relation::Gt, true) | (Relation::Le, false) => self.learn_order(b, a, 1),
            (Relation::Ge, true) | (Relation::Lt, false) => self.learn_order(b, a, 0),
            (Relation::Eq, true) | (Relation::Ne, false) => {
                self.learn_order(a, b, 0);
                self.learn_order(b, a, 0);
            }
            (Relation::Eq, false) | (Relation::Ne, true) => {}
        }
    }

    fn visit_block(&mut self, block: BlockId) {
        let graph = self.graph;
        self.block = block;
        self.dominators.enter(graph, block);
        if let Some((condition, holds)) = graph.entry_condition(block) {
            self.learn(condition, holds);
        }
        for phi in integer_phis(graph, block) {
            let mut interval = self.arriving[&phi];
            if self.loops.headed_by(block).is_some() {
                interval = self
                    .assumed
                    .get(&phi)
                    .map_or(interval, |it| it.union(interval));
            }
            self.intervals[phi.index()] = interval;
        }
        for &node in &graph[block].nodes {
            if let Op::Guard(_) = graph[node].op {
                self.learn(graph[node].args[0], true);
            } else if graph[node].repr == Repr::Int {
                self.intervals[node.index()] = self.visit(node);
            }
        }
        for &next in &graph[block].successors {
            for phi in integer_phis(graph, next) {
                let value = self.interval(graph[phi].args[graph.edge_index(block, next)]);
                if self.dominators.has(next) {
                    self.widen(phi, value);
                } else {
                    let known = self.arriving.entry(phi).or_insert(value);
                    *known = known.union(value);
                }
            }
        }
    }

    /// Makes room in a loop's phi for the value that its next round starts with.
    fn widen(&mut self, phi: NodeId, next: Interval) {
        let mut interval = self.intervals[phi.index()];
        if interval.contains(next) {
            return;
        }
        if next.min < interval.min {
            interval.min = LOWER_BOUNDS
                .into_iter()
                .find(|&it| it <= next.min)
                .unwrap_or(i64::MIN);
        }
        if next.max > interval.max {
            interval.max = UPPER_BOUNDS
                .into_iter()
                .find(|&it| it >= next.max)
                .unwrap_or(i64::MAX);
        }
        self.assumed.insert(phi, interval);
        self.has_widened = true;
    }

    fn visit(&mut self, id: NodeId) -> Interval {
        let Node { op, args, .. } = &self.graph[id];
        match *op {
            Op::FromBool => Interval::new(0, 1),
            Op::Byte => Interval::new(0, u8::MAX.into()),
            Op::Chars | Op::Bytes | Op::Length | Op::KeyCount => Interval::LENGTH,
            Op::ToInt(interval) => interval,
            Op::Select => self.interval(args[1]).union(self.interval(args[2])),
            Op::Int(op, check) => self.arithmetic(id, op, check),
            Op::Remainder => {
                self.add_fact(id, Fact::AtMost(Sum(args[1], -1)));
                let most = self
                    .interval(args[0])
                    .max
                    .min(self.interval(args[1]).max.saturating_sub(1));
                Interval::new(0, most.max(0))
            }
            Op::Bitwise(op) => {
                let (a, b) = (self.interval(args[0]).max, self.interval(args[1]).max);
                let all_bits = (u64::MAX >> 1).checked_shr(a.max(b).max(1).leading_zeros() - 1);
                match op {
                    Bitwise::And => Interval::new(0, a.min(b).max(0)),
                    Bitwise::Or | Bitwise::Xor => Interval::new(0, all_bits.unwrap_or(0) as i64),
                }
            }
            Op::CheckRange(interval) => {
                let known = self.interval(args[0]);
                if interval.contains(known) {
                    self.verdicts.push((id, Verdict::Needless));
                }
                self.add_fact(args[0], Fact::Within(interval));
                known.intersection(interval)
            }
            Op::CheckIndex => {
                if let Some(verdict) = self.judge_index(id, args[0], args[1]) {
                    self.verdicts.push((id, verdict));
                }
                self.add_fact(args[0], Fact::Within(Interval::LENGTH));
                self.learn_order(args[0], args[1], 1);
                self.interval(args[0])
            }
            _ => Interval::ALL,
        }
    }

    fn arithmetic(&mut self, id: NodeId, op: Arith, check: Option<Interval>) -> Interval {
        let args = &self.graph[id].args;
        let (a, b) = (self.interval(args[0]), self.interval(args[1]));
        let result = match op {
            Arith::Add => Interval::new(a.min.saturating_add(b.min), a.max.saturating_add(b.max)),
            Arith::Sub => Interval::new(a.min.saturating_sub(b.max), a.max.saturating_sub(b.min)),
            _ => [(a.min, b.max), (a.max, b.min), (a.max, b.max)]
                .into_iter()
                .map(|(x, y)| Interval::of(x.saturating_mul(y)))
                .fold(Interval::of(a.min.saturating_mul(b.min)), Interval::union),
        };
        let Some(check) = check else {
            return result;
        };
        let may_be_negative_zero =
            op == Arith::Mul && ((a.has(0) && b.min < 0) || (b.has(0) && a.min < 0));
        let allowed = if self.carried.contains(&id) {
            check
        } else {
            Interval::EXACT
        };
        if may_be_negative_zero || !allowed.contains(result) {
            return result.intersection(check);
        }
        self.verdicts.push((id, Verdict::Unchecked));
        result
    }

    fn judge_index(&self, check: NodeId, index: NodeId, length: NodeId) -> Option<Verdict> {
        let known = self.interval(index);
        if known.min < 0 {
            return None;
        }
        let Sum(base, added) = self.as_sum(index);
        let limits = self.facts_about(base).filter_map(|fact| match fact {
            Fact::AtMost(Sum(limit, offset)) => Some(Sum(limit, offset + added)),
            Fact::Within(_) => None,
        });
        let limits: Vec<_> = limits.chain([Sum(base, added)]).collect();
        let is_below = |&Sum(limit, offset): &Sum| limit == length && offset < 0;
        if known.max < self.interval(length).min || limits.iter().any(is_below) {
            return Some(Verdict::Needless);
        }

        // Only an index that every round uses is likely to go all the way to its limit.
        let body = self.loops.innermost(self.block)?;
        let is_outside =
            |node: NodeId| self.homes[node.index()].is_none_or(|it| !body.blocks.contains(&it));
        let is_steady = self.graph[self.block].weight >= 0.9 * self.graph[body.latch].weight;
        let is_counter = self.graph[body.header].phis.contains(&base);
        if !is_steady || !is_counter || !is_outside(length) || self.graph.is_distrusted(check) {
            return None;
        }
        let is_usable =
            |it: &Sum| is_outside(it.0) && Interval::EXACT.contains(self.interval(it.0));
        Some(Verdict::CheckedBefore {
            preheader: body.preheader,
            limit: limits.into_iter().find(is_usable)?,
        })
    }
}

fn integer_phis(graph: &Graph, block: BlockId) -> impl Iterator<Item = NodeId> {
    let phis = graph[block].phis.iter().copied();
    phis.filter(|&phi| graph[phi].repr == Repr::Int)
}

fn apply(graph: &mut Graph, verdicts: Vec<(NodeId, Verdict)>) {
    let mut replacements = Replacements::default();
    for (id, verdict) in verdicts {
        let Node { op, origin, .. } = graph[id];
        match (verdict, op) {
            (Verdict::Unchecked, Op::Int(op, _)) => {
                graph[id].op = Op::Int(op, None);
                continue;
            }
            (Verdict::CheckedBefore { preheader, limit }, _) => {
                let (offset, length) = (graph.int(limit.1), graph[id].args[1]);
                let mut add = |op, args: &[NodeId], repr| {
                    let node = Node::new(op, args, repr, origin);
                    graph.append(
                        preheader,
                        Node {
                            is_speculative: true,
                            ..node
                        },
                    )
                };
                let last = add(Op::Int(Arith::Add, None), &[limit.0, offset], Repr::Int);
                let fits = add(Op::IntCompare(Relation::Lt), &[last, length], Repr::Bool);
                add(Op::Guard(Reason::Bounds), &[fits], Repr::Void);
            }
            _ => {}
        }
        replacements.insert(id, graph[id].args[0]);
    }
    graph.apply(&replacements);
    for block in graph.order.clone() {
        graph[block]
            .nodes
            .retain(|&it| replacements.resolve(it) == it);
    }
}
