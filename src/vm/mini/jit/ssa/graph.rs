//! Nodes, blocks and frame states.
//!
//! A graph holds addresses only as numbers, and nothing that works on one follows them. So it can go to another
//! thread, and outlive its program.

use std::ops::{Index, IndexMut};

use foldhash::HashMap;
use smallvec::SmallVec;

use super::op::Op;
use super::types::{Repr, Types, Width};
use crate::vm::mini::value::Value;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NodeId(u32);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct BlockId(u32);

/// An instruction's position in its function, and a register's number in its frame.
pub(crate) type Pc = u32;
pub(crate) type Reg = u32;

/// An index into a graph's origins.
pub(crate) type OriginId = u32;

pub(crate) type Args = SmallVec<[NodeId; 4]>;

impl NodeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl BlockId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Node {
    pub op: Op,
    pub args: Args,
    pub repr: Repr,
    /// The types that its value can have.
    pub types: Types,
    /// For an operation on doubles: that the profile saw only whole numbers in it and out of it.
    pub whole: Option<Width>,
    /// Whether it is a guard that a pass has added or moved, so that the program may never have needed it.
    pub is_speculative: bool,
    pub origin: OriginId,
}

/// The instruction that a node was made for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Origin {
    pub function: u32,
    pub pc: Pc,
    pub line: Option<u32>,
    /// Whether a speculative guard for it has failed before. Passes then make no more.
    pub is_distrusted: bool,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Block {
    /// A loop's header has two: its preheader, and then its latch.
    pub predecessors: SmallVec<[BlockId; 2]>,
    /// If there are two, the block is the only predecessor of each.
    pub successors: SmallVec<[BlockId; 2]>,
    pub phis: Vec<NodeId>,
    /// The last is its terminator.
    pub nodes: Vec<NodeId>,
    /// About how often it runs for each entry to the graph.
    pub weight: f32,
}

/// One frame of a state. The state's operands are, for each frame in turn, its outer map and then these registers.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct FrameState {
    pub function: u32,
    /// The next instruction, or for a frame that is in a call, that call.
    pub pc: Pc,
    pub registers: std::sync::Arc<[Reg]>,
}

#[derive(Clone, Default)]
pub(crate) struct Graph {
    nodes: Vec<Node>,
    blocks: Vec<Block>,
    /// The blocks that can be reached. Each comes after its predecessors, but for a loop's latch.
    pub order: Vec<BlockId>,
    /// The frames of each state, outermost first.
    pub states: Vec<Vec<FrameState>>,
    pub origins: Vec<Origin>,
    constants: HashMap<(Op, Repr), NodeId>,
}

impl Index<NodeId> for Graph {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }
}

impl IndexMut<NodeId> for Graph {
    fn index_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id.index()]
    }
}

impl Index<BlockId> for Graph {
    type Output = Block;

    fn index(&self, id: BlockId) -> &Block {
        &self.blocks[id.index()]
    }
}

impl IndexMut<BlockId> for Graph {
    fn index_mut(&mut self, id: BlockId) -> &mut Block {
        &mut self.blocks[id.index()]
    }
}

impl Node {
    pub fn new(op: Op, args: &[NodeId], repr: Repr, origin: OriginId) -> Self {
        Self {
            op,
            args: args.into(),
            repr,
            types: repr.types(),
            whole: None,
            is_speculative: false,
            origin,
        }
    }
}

impl Graph {
    /// One more than the highest index of a node.
    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub fn block_count(&self) -> usize {
        self.blocks.len()
    }

    /// Adds a node, which is in no block yet.
    pub fn add(&mut self, mut node: Node) -> NodeId {
        if node.op == Op::Box {
            node.types = self[node.args[0]].types;
        }
        self.nodes.push(node);
        NodeId(self.nodes.len() as u32 - 1)
    }

    /// Adds a node at the end of a finished block, before its terminator.
    pub fn append(&mut self, block: BlockId, node: Node) -> NodeId {
        let id = self.add(node);
        self.place_last(block, id);
        id
    }

    /// The same for a node that exists.
    pub fn place_last(&mut self, block: BlockId, id: NodeId) {
        let nodes = &mut self[block].nodes;
        nodes.insert(nodes.len() - 1, id);
    }

    pub fn add_phi(&mut self, block: BlockId, args: &[NodeId], origin: OriginId) -> NodeId {
        let phi = self.add(Node::new(Op::Phi, args, self[args[0]].repr, origin));
        self[block].phis.push(phi);
        phi
    }

    /// Adds a block, which is not in the order yet.
    pub fn add_block(&mut self, weight: f32) -> BlockId {
        self.blocks.push(Block {
            weight,
            ..Block::default()
        });
        BlockId(self.blocks.len() as u32 - 1)
    }

    pub fn add_edge(&mut self, from: BlockId, to: BlockId) {
        self[from].successors.push(to);
        self[to].predecessors.push(from);
    }

    /// Also takes the edge's operands out of the phis.
    pub fn remove_edge(&mut self, from: BlockId, to: BlockId) {
        self[from].successors.retain(|&mut other| other != to);
        let at = self.edge_index(from, to);
        self[to].predecessors.remove(at);
        for phi in self[to].phis.clone() {
            self[phi].args.remove(at);
        }
    }

    /// Which operand of `to`'s phis comes from `from`.
    pub fn edge_index(&self, from: BlockId, to: BlockId) -> usize {
        let mut predecessors = self[to].predecessors.iter();
        predecessors
            .position(|&other| other == from)
            .expect("the edge exists")
    }

    pub fn terminator(&self, block: BlockId) -> NodeId {
        *self[block].nodes.last().expect("the block is finished")
    }

    /// The condition on which a block is entered, and its outcome there, if it follows a branch.
    pub fn entry_condition(&self, block: BlockId) -> Option<(NodeId, bool)> {
        let &[before] = &self[block].predecessors[..] else {
            return None;
        };
        let branch = &self[self.terminator(before)];
        (branch.op == Op::Branch).then(|| (branch.args[0], self[before].successors[0] == block))
    }

    /// The phis and nodes of all blocks, in order.
    pub fn all_nodes(&self) -> impl Iterator<Item = NodeId> {
        self.order.iter().flat_map(|&block| self.nodes_of(block))
    }

    /// The phis and nodes of one block.
    pub fn nodes_of(&self, block: BlockId) -> impl Iterator<Item = NodeId> {
        self[block].phis.iter().chain(&self[block].nodes).copied()
    }

    /// The block of each node, by its index. Constants have none.
    pub fn homes(&self) -> Vec<Option<BlockId>> {
        let mut homes = vec![None; self.node_count()];
        for &block in &self.order {
            for node in self.nodes_of(block) {
                homes[node.index()] = Some(block);
            }
        }
        homes
    }

    pub fn is_distrusted(&self, node: NodeId) -> bool {
        self.origins[self[node].origin as usize].is_distrusted
    }

    fn intern(&mut self, op: Op, repr: Repr, types: Types) -> NodeId {
        if let Some(&known) = self.constants.get(&(op, repr)) {
            return known;
        }
        let id = self.add(Node {
            types,
            ..Node::new(op, &[], repr, 0)
        });
        self.constants.insert((op, repr), id);
        id
    }

    pub fn constant(&mut self, bits: u64, repr: Repr) -> NodeId {
        let types = match repr {
            Repr::Boxed => Types::of_bits(bits),
            _ => repr.types(),
        };
        self.intern(Op::Const(bits), repr, types)
    }

    /// An entry of the table, whose value has these types.
    pub fn known(&mut self, index: u32, repr: Repr, types: Types) -> NodeId {
        self.intern(Op::Known(index), repr, types)
    }

    /// A value that is the same in every instance.
    pub fn value(&mut self, value: Value) -> NodeId {
        self.constant(value.bits(), Repr::Boxed)
    }

    pub fn float(&mut self, number: f64) -> NodeId {
        self.constant(Value::foreign(number).bits(), Repr::Float)
    }

    pub fn int(&mut self, number: i64) -> NodeId {
        self.constant(number as u64, Repr::Int)
    }

    pub fn bool(&mut self, truth: bool) -> NodeId {
        self.constant(truth.into(), Repr::Bool)
    }

    /// The bits of a constant.
    pub fn bits_of(&self, node: NodeId) -> Option<u64> {
        match self[node].op {
            Op::Const(bits) => Some(bits),
            _ => None,
        }
    }

    pub fn int_of(&self, node: NodeId) -> Option<i64> {
        self.bits_of(node).map(|bits| bits as i64)
    }

    pub fn float_of(&self, node: NodeId) -> Option<f64> {
        self.bits_of(node).map(f64::from_bits)
    }

    /// The operand of a node, if it has this operation.
    pub fn operand_of(&self, node: NodeId, op: Op) -> Option<NodeId> {
        (self[node].op == op).then(|| self[node].args[0])
    }

    /// Has every operand follow its replacements.
    pub fn apply(&mut self, replacements: &Replacements) {
        for id in self.all_nodes().collect::<Vec<_>>() {
            replacements.update(&mut self[id]);
        }
    }
}

/// Nodes that others have taken the place of.
#[derive(Default)]
pub(crate) struct Replacements(Vec<Option<NodeId>>);

impl Replacements {
    pub fn insert(&mut self, old: NodeId, new: NodeId) {
        debug_assert_ne!(old, self.resolve(new));
        if self.0.len() <= old.index() {
            self.0.resize(old.index() + 1, None);
        }
        self.0[old.index()] = Some(new);
    }

    pub fn resolve(&self, mut id: NodeId) -> NodeId {
        while let Some(&Some(next)) = self.0.get(id.index()) {
            id = next;
        }
        id
    }

    pub fn update(&self, node: &mut Node) {
        for arg in &mut node.args {
            *arg = self.resolve(*arg);
        }
    }
}
