//! One walk over the graph that folds nodes, shares equal ones, forwards stores to loads, and removes the guards and
//! branches whose outcome an earlier one has settled.
//!
//! A global that a loop both reads and writes gets a phi, which makes it as good as a local variable. Its stores stay.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::memory::{Contents, Place};
use crate::vm::mini::jit::ssa::{
    Args, BlockId, Dominators, Folded, Graph, Loop, Loops, Node, NodeId, Op, Replacements, Repr,
    Types, fold, shown_types,
};

pub(super) fn run(graph: &mut Graph) {
    let (loops, order) = (Loops::of(graph), std::mem::take(&mut graph.order));
    let mut walk = Walk {
        dominators: Dominators::new(graph),
        replacements: Replacements::default(),
        computed: HashMap::default(),
        facts: HashMap::default(),
        at_end: vec![Contents::default(); graph.block_count()],
        cell_phis: HashMap::default(),
        contents: Contents::default(),
        block: order[0],
        nodes: Vec::new(),
        graph,
    };
    for (position, &block) in order.iter().enumerate() {
        let mut predecessors = walk.graph[block].predecessors.iter();
        if position == 0 || predecessors.any(|&before| walk.dominators.has(before)) {
            walk.visit_block(block, loops.headed_by(block));
        } else {
            walk.cut_successors(block);
        }
    }
    let replacements = walk.replacements;
    graph.apply(&replacements);
}

/// What a guard or a branch has shown about a node.
#[derive(Clone, Copy)]
enum Fact {
    Types(Types),
    /// It has the bits of this constant.
    Equals(NodeId),
    /// This node is its unboxed value.
    Unboxed(NodeId),
}

/// Items that each hold in the blocks that one block dominates.
type Scoped<T> = SmallVec<[(BlockId, T); 1]>;

struct Walk<'g> {
    graph: &'g mut Graph,
    dominators: Dominators,
    replacements: Replacements,
    computed: HashMap<(Op, Repr, Args), Scoped<NodeId>>,
    facts: HashMap<NodeId, Scoped<Fact>>,
    at_end: Vec<Contents>,
    /// For each loop's header, the cells that have phis there.
    cell_phis: HashMap<BlockId, Vec<(u32, NodeId)>>,
    /// The current block, what is known of the heap at this point, and the nodes that it has so far.
    block: BlockId,
    contents: Contents,
    nodes: Vec<NodeId>,
}

impl Walk<'_> {
    fn cut_successors(&mut self, block: BlockId) {
        for next in self.graph[block].successors.clone() {
            self.graph.remove_edge(block, next);
        }
    }

    fn visit_block(&mut self, block: BlockId, heads: Option<&Loop>) {
        self.block = block;
        self.graph.order.push(block);
        self.dominators.enter(self.graph, block);
        self.contents = match (heads, &self.graph[block].predecessors.clone()[..]) {
            (Some(body), _) => self.contents_at_header(body),
            (_, []) => Contents::default(),
            (_, &[before]) => {
                for phi in std::mem::take(&mut self.graph[block].phis) {
                    self.replacements.insert(phi, self.graph[phi].args[0]);
                }
                self.at_end[before.index()].clone()
            }
            (_, several) => {
                let arriving: Vec<_> = several.iter().map(|it| &self.at_end[it.index()]).collect();
                Contents::merge(self.graph, block, &arriving)
            }
        };
        if let Some((condition, holds)) = self.graph.entry_condition(block) {
            self.learn(condition, holds);
        }
        for id in std::mem::take(&mut self.graph[block].nodes) {
            if !self.visit(id) {
                break;
            }
        }
        self.graph[block].nodes = std::mem::take(&mut self.nodes);
        self.at_end[block.index()] = std::mem::take(&mut self.contents);
    }

    /// What was known before the loop and that nothing in it changes.
    fn contents_at_header(&mut self, body: &Loop) -> Contents {
        let mut contents = self.at_end[body.preheader.index()].clone();
        let nodes = body.blocks.iter().flat_map(|&it| &self.graph[it].nodes);
        let (mut writers, mut cells) = (Vec::new(), Vec::new());
        for op in nodes.map(|&node| self.graph[node].op) {
            if let Op::LoadCell(cell) = op {
                cells.push(cell);
            } else if !op.effects().writes.is_empty() && !writers.contains(&op) {
                writers.push(op);
            }
        }
        cells.sort_unstable();
        cells.dedup();
        cells.retain(|&cell| {
            let mut rivals = writers.iter().filter(|it| it.clobbers(Op::LoadCell(cell)));
            rivals.next() == Some(&Op::StoreCell(cell)) && rivals.next().is_none()
        });

        let origin = self.graph[self.graph[body.header].nodes[0]].origin;
        let mut phis = Vec::new();
        for cell in cells {
            let start = contents.get(Place::cell(cell)).unwrap_or_else(|| {
                let load = Node::new(Op::LoadCell(cell), &[], Repr::Boxed, origin);
                self.graph.append(body.preheader, load)
            });
            phis.push((cell, self.graph.add_phi(body.header, &[start; 2], origin)));
        }
        for writer in writers {
            contents.forget(writer);
        }
        for &(cell, phi) in &phis {
            contents.set(Place::cell(cell), phi);
        }
        self.cell_phis.insert(body.header, phis);
        contents
    }

    fn add_fact(&mut self, node: NodeId, fact: Fact) {
        if !self.graph[node].op.is_constant() {
            self.facts.entry(node).or_default().push((self.block, fact));
        }
    }

    fn facts_about(&self, node: NodeId) -> impl Iterator<Item = Fact> {
        let facts = self.facts.get(&node).into_iter().flatten();
        facts.filter_map(|&(block, fact)| self.dominators.is_above(block).then_some(fact))
    }

    fn types_of(&self, node: NodeId) -> Types {
        self.facts_about(node)
            .fold(self.graph[node].types, |known, fact| match fact {
                Fact::Types(types) => known & types,
                Fact::Unboxed(value) | Fact::Equals(value) => known & self.graph[value].types,
            })
    }

    fn constant_for(&self, node: NodeId) -> Option<NodeId> {
        self.facts_about(node).find_map(|fact| match fact {
            Fact::Equals(constant) => Some(constant),
            _ => None,
        })
    }

    fn unboxed(&self, node: NodeId) -> Option<NodeId> {
        self.facts_about(node).find_map(|fact| match fact {
            Fact::Unboxed(value) => Some(value),
            _ => None,
        })
    }

    /// Takes in the outcome of a condition that has just been tested.
    fn learn(&mut self, condition: NodeId, holds: bool) {
        let outcome = self.graph.bool(holds);
        self.add_fact(condition, Fact::Equals(outcome));
        if let Some((value, types)) = shown_types(self.graph, condition, holds) {
            self.add_fact(value, Fact::Types(types));
        }
        match (self.graph[condition].op, &self.graph[condition].args[..]) {
            (Op::Not, &[inner]) => self.learn(inner, !holds),
            (Op::Same, &[value, other]) if holds && self.graph[other].op.is_constant() => {
                self.add_fact(value, Fact::Equals(other));
            }
            // The heap may have changed since an older test.
            (Op::HasShape(shape), &[map])
                if holds
                    && self.contents.get(Place::of(&self.graph[condition])) == Some(condition) =>
            {
                self.contents.set_shape(map, shape, None);
            }
            _ => {}
        }
    }

    fn emit(&mut self, node: Node) -> NodeId {
        let id = self.graph.add(node);
        self.nodes.push(id);
        id
    }

    /// The same value, in a node that shows its type if a guard has found that.
    fn typed(&mut self, boxed: NodeId) -> NodeId {
        match self.unboxed(boxed) {
            Some(value) => self.emit(Node::new(
                Op::Box,
                &[value],
                Repr::Boxed,
                self.graph[value].origin,
            )),
            None => boxed,
        }
    }

    /// Has a node's operands make use of the facts.
    fn refine_operands(&mut self, node: &mut Node) {
        for arg in &mut node.args {
            *arg = match node.op {
                Op::Checkpoint(_) | Op::State(_) | Op::Sunk(_) => {
                    self.unboxed(*arg).unwrap_or(*arg)
                }
                Op::Guard(_) | Op::Branch | Op::Select | Op::FromBool | Op::Not | Op::Same => {
                    self.constant_for(*arg).unwrap_or(*arg)
                }
                Op::StoreItem
                | Op::StoreSlot { .. }
                | Op::AddSlot { .. }
                | Op::StoreEntry { .. }
                | Op::StoreCell(_)
                | Op::AddKey { .. }
                | Op::StoreNamed
                | Op::Push
                | Op::New(_) => self.typed(*arg),
                _ => return,
            };
        }
    }

    /// Returns whether the block goes on after the node.
    fn visit(&mut self, id: NodeId) -> bool {
        let mut node = self.graph[id].clone();
        self.replacements.update(&mut node);
        self.refine_operands(&mut node);
        let outcome = match fold(self.graph, &mut node) {
            Folded::Stays => self.apply_facts(&mut node),
            settled => settled,
        };
        match outcome {
            Folded::Is(value) => self.replacements.insert(id, value),
            Folded::Fails => {
                let reason = node.op.effects().guard.expect("only a guard fails");
                self.emit(Node {
                    is_speculative: node.is_speculative,
                    ..Node::new(Op::Exit(reason), &[], Repr::Void, node.origin)
                });
                self.cut_successors(self.block);
                return false;
            }
            Folded::Stays => {
                if matches!(node.op, Op::Jump | Op::Branch) {
                    self.leave_block(&mut node);
                }
                self.graph[id] = node;
                self.nodes.push(id);
                self.record(id);
            }
        }
        true
    }

    /// Folds a node by what is known at this point.
    fn apply_facts(&mut self, node: &mut Node) -> Folded {
        let effects = node.op.effects();
        match node.op {
            Op::Is(types) => {
                let possible = self.types_of(node.args[0]);
                if types.contains(possible) || !types.intersects(possible) {
                    return Folded::Is(self.graph.bool(types.contains(possible)));
                }
            }
            Op::Unbox | Op::Cast => {
                let (boxed, wanted) = (node.args[0], node.repr.types());
                let possible = self.types_of(boxed);
                match self.unboxed(boxed) {
                    Some(value) if self.graph[value].repr == node.repr => return Folded::Is(value),
                    _ if node.op == Op::Unbox && !possible.intersects(wanted) => {
                        return Folded::Fails;
                    }
                    // A cast cannot leave a loop, so what is right anywhere stays as it is.
                    _ if possible == wanted && self.graph[boxed].types != wanted => {
                        node.op = Op::Cast
                    }
                    _ => {}
                }
                return Folded::Stays;
            }
            Op::HasShape(wanted) => {
                if let Some((shape, _)) = self.contents.shape(node.args[0]) {
                    return Folded::Is(self.graph.bool(shape == wanted));
                }
            }
            Op::KeyCount | Op::IsRecord => {
                if let Some((shape, _)) = self
                    .contents
                    .shape(node.args[0])
                    .filter(|it| it.0.slots > 0)
                {
                    return Folded::Is(match node.op {
                        Op::KeyCount => self.graph.int(shape.slots.into()),
                        _ => self.graph.bool(true),
                    });
                }
            }
            Op::CheckShape(wanted) | Op::Storage(wanted) => {
                return match self.contents.shape(node.args[0]) {
                    Some((shape, Some(storage))) if shape == wanted => Folded::Is(storage),
                    Some((shape, None)) if shape == wanted => {
                        node.op = Op::Storage(shape);
                        Folded::Stays
                    }
                    Some(_) if effects.guard.is_some() => Folded::Fails,
                    _ => Folded::Stays,
                };
            }
            _ => {}
        }
        let known = if effects.is_pinned {
            None
        } else if effects.reads.is_empty() {
            let key = (node.op, node.repr, node.args.clone());
            let mut earlier = self.computed.get(&key).into_iter().flatten();
            earlier.find_map(|&(block, value)| self.dominators.is_above(block).then_some(value))
        } else {
            self.contents.get(Place::of(node))
        };
        known.map_or(Folded::Stays, Folded::Is)
    }

    /// Takes in a node that stays.
    fn record(&mut self, id: NodeId) {
        let node = &self.graph[id];
        let effects = node.op.effects();
        match node.op {
            Op::Guard(_) => self.learn(node.args[0], true),
            Op::Unbox | Op::Cast => self.add_fact(node.args[0], Fact::Unboxed(id)),
            Op::CheckShape(shape) | Op::Storage(shape) => {
                self.contents.set_shape(node.args[0], shape, Some(id));
            }
            _ if !effects.writes.is_empty() || effects.allocates => {
                self.contents.write(self.graph, id)
            }
            _ if effects.is_pinned => {}
            _ if effects.reads.is_empty() => {
                let key = (node.op, node.repr, node.args.clone());
                self.computed.entry(key).or_default().push((self.block, id));
            }
            _ => self.contents.set(Place::of(node), id),
        }
    }

    /// Settles a branch if it can, and gives the successor's phis their operands from this block.
    fn leave_block(&mut self, terminator: &mut Node) {
        let block = self.block;
        if terminator.op == Op::Branch {
            if let Some(condition) = self.graph.operand_of(terminator.args[0], Op::Not) {
                terminator.args[0] = condition;
                self.graph[block].successors.reverse();
            }
            if let Some(outcome) = self.graph.bits_of(terminator.args[0]) {
                let untaken = self.graph[block].successors[outcome as usize];
                self.graph.remove_edge(block, untaken);
                (terminator.op, terminator.args) = (Op::Jump, Args::new());
            }
            return;
        }
        let next = self.graph[block].successors[0];
        let edge = self.graph.edge_index(block, next);
        for (cell, phi) in self.cell_phis.remove(&next).unwrap_or_default() {
            self.graph[phi].args[edge] =
                self.contents.get(Place::cell(cell)).unwrap_or_else(|| {
                    self.emit(Node::new(
                        Op::LoadCell(cell),
                        &[],
                        Repr::Boxed,
                        terminator.origin,
                    ))
                });
        }
        for phi in self.graph[next].phis.clone() {
            let value = self.replacements.resolve(self.graph[phi].args[edge]);
            // A variable that a round leaves as it is must still look so.
            self.graph[phi].args[edge] = match self.graph[value].op {
                Op::Phi => value,
                _ => self.typed(value),
            };
        }
    }
}
