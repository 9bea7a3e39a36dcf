//! Computing with integers in place of doubles, where a value is whole anyway: a loop's counter, a length, a remainder,
//! and the sums and products of those. Indexes then need no conversion.
//!
//! Every integer is exactly the double that the interpreter would have. Each operation guards that its result is
//! neither too large for that nor -0, and `ranges` removes the guards that cannot fail. Numbers from the heap stay
//! doubles, since converting them costs more than it saves, unless that can be done once before a loop.

use foldhash::HashMap;

use crate::vm::mini::bytecode::Arith;
use crate::vm::mini::jit::ssa::{
    BlockId, Graph, Loops, Math, Node, NodeId, Op, Repr, Width, exact_integer,
};

pub(super) fn run(graph: &mut Graph) {
    let mut pass = Pass {
        loops: Loops::of(graph),
        homes: graph.homes(),
        widths: HashMap::default(),
        integers: HashMap::default(),
        conversions: HashMap::default(),
        graph,
    };
    let chosen = pass.choose();
    pass.convert(&chosen);
}

/// How an operand can be had as an integer.
enum Source {
    Constant(i64),
    Integer(NodeId),
    /// It is one of the nodes that are converted.
    Chosen,
    /// By a guard at the end of this preheader.
    Before(BlockId),
    /// By a guard right after it. It rounds, and its results were whole.
    Rounded,
}

struct Pass<'g> {
    graph: &'g mut Graph,
    loops: Loops,
    homes: Vec<Option<BlockId>>,
    /// The nodes that are to compute with integers, and how large those have been.
    widths: HashMap<NodeId, Option<Width>>,
    /// The integer node for each of them.
    integers: HashMap<NodeId, NodeId>,
    conversions: HashMap<(NodeId, BlockId), NodeId>,
}

impl Pass<'_> {
    fn home(&self, node: NodeId) -> BlockId {
        self.homes[node.index()].expect("the node is in a block")
    }

    /// Starts from all that could be converted, and drops what has an operand that cannot.
    fn choose(&mut self) -> Vec<NodeId> {
        let graph = &*self.graph;
        let mut chosen: Vec<_> = graph
            .all_nodes()
            .filter(|&id| match graph[id].op {
                Op::Phi => graph[id].repr == Repr::Float,
                Op::Float(Arith::Add | Arith::Sub | Arith::Mul) | Op::Compare(_) => {
                    graph[id].whole.is_some() && !graph.is_distrusted(id)
                }
                _ => false,
            })
            .collect();
        self.widths = chosen.iter().map(|&id| (id, graph[id].whole)).collect();
        // A phi is as wide as its uses have seen it.
        for &user in chosen.iter().rev() {
            let width = self.widths[&user];
            for arg in graph[user]
                .args
                .iter()
                .filter(|&&it| graph[it].op == Op::Phi)
            {
                self.widths
                    .entry(*arg)
                    .and_modify(|it| *it = width.max(*it));
            }
        }
        loop {
            let before = chosen.len();
            chosen.retain(|&id| {
                let is_possible =
                    (0..self.graph[id].args.len()).all(|at| self.source(id, at).is_some());
                if !is_possible {
                    self.widths.remove(&id);
                }
                is_possible
            });
            if chosen.len() == before {
                return chosen;
            }
        }
    }

    fn source(&self, user: NodeId, at: usize) -> Option<Source> {
        let (graph, arg) = (&*self.graph, self.graph[user].args[at]);
        if self.widths.contains_key(&arg) {
            return Some(Source::Chosen);
        }
        let is_exact = |&whole: &i64| Width::Exact.interval().has(whole);
        match graph[arg].op {
            Op::Const(bits) => {
                return exact_integer(f64::from_bits(bits))
                    .filter(is_exact)
                    .map(Source::Constant);
            }
            Op::ToFloat => return Some(Source::Integer(graph[arg].args[0])),
            Op::Math(Math::Floor | Math::Ceil)
                if graph[arg].whole.is_some() && !graph.is_distrusted(arg) =>
            {
                return Some(Source::Rounded);
            }
            _ => {}
        }
        if self.widths[&user].is_none() || graph.is_distrusted(user) {
            return None;
        }
        let body = match graph[user].op {
            Op::Phi => self.loops.headed_by(self.home(user)).filter(|_| at == 0)?,
            _ => self.loops.between(self.home(arg), self.home(user))?,
        };
        Some(Source::Before(body.preheader))
    }

    fn convert(&mut self, chosen: &[NodeId]) {
        for &id in chosen {
            let (op, repr) = match self.graph[id].op {
                Op::Float(op) => (
                    Op::Int(op, self.widths[&id].map(Width::interval)),
                    Repr::Int,
                ),
                Op::Compare(relation) => (Op::IntCompare(relation), Repr::Bool),
                _ => (Op::Phi, Repr::Int),
            };
            let integer = self.graph.add(Node {
                is_speculative: true,
                ..Node::new(op, &[], repr, self.graph[id].origin)
            });
            self.integers.insert(id, integer);
        }
        for &id in chosen {
            let args = (0..self.graph[id].args.len())
                .map(|at| self.operand(id, at))
                .collect();
            self.graph[self.integers[&id]].args = args;
        }
        // Each old node becomes the conversion of its integer, so that its other uses need no change.
        for &id in chosen {
            let (integer, block) = (self.integers[&id], self.home(id));
            match self.graph[id].op {
                Op::Compare(_) => {
                    self.graph[id] = self.graph[integer].clone();
                    continue;
                }
                Op::Phi => {
                    self.graph[block].phis.retain(|&other| other != id);
                    self.graph[block].phis.push(integer);
                    self.graph[block].nodes.insert(0, id);
                }
                _ => self.insert_beside(id, 0, integer),
            }
            self.graph[id] = Node::new(Op::ToFloat, &[integer], Repr::Float, self.graph[id].origin);
        }
    }

    /// Puts `new` right before `node` if `offset` is 0, and right after it if that is 1.
    fn insert_beside(&mut self, node: NodeId, offset: usize, new: NodeId) {
        let block = self.home(node);
        let nodes = &mut self.graph[block].nodes;
        let at = nodes.iter().position(|&other| other == node);
        nodes.insert(at.expect("the node is in its block") + offset, new);
    }

    fn operand(&mut self, user: NodeId, at: usize) -> NodeId {
        let arg = self.graph[user].args[at];
        let source = self.source(user, at).expect("the user was chosen");
        let (block, width, blamed) = match source {
            Source::Constant(whole) => return self.graph.int(whole),
            Source::Integer(integer) => return integer,
            Source::Chosen => return self.integers[&arg],
            Source::Before(preheader) => (preheader, self.widths[&user], user),
            Source::Rounded => (self.home(arg), self.graph[arg].whole, arg),
        };
        if let Some(&known) = self.conversions.get(&(arg, block)) {
            return known;
        }
        let op = Op::ToInt(width.unwrap_or(Width::Exact).of_operands());
        let conversion = self.graph.add(Node {
            is_speculative: true,
            ..Node::new(op, &[arg], Repr::Int, self.graph[blamed].origin)
        });
        match source {
            Source::Rounded => self.insert_beside(arg, 1, conversion),
            _ => self.graph.place_last(block, conversion),
        }
        self.conversions.insert((arg, block), conversion);
        conversion
    }
}
