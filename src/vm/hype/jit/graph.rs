//! Which blocks make up a region, and what of the stack each keeps in registers.
//!
//! A node is a block together with a *window*: the top values of the stack, which compiled code holds
//! in registers. Everything below the window is in memory. An edge between windows of different sizes
//! spills or fills the difference, which is how loops that grow the stack, and recursion, compile.
//!
//! A call in HypeScript is a constant pushed now and jumped by later. Such constants, *links*, are
//! tracked through the window, and a block gets a node for each set of links that reaches it. That
//! inlines calls and turns their returns into plain jumps. When links pile up they are spilled like any
//! value, and the return becomes a switch over the targets that the profile has seen.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::profile::Profile;
use crate::vm::hype::baseline::Baseline;
use crate::vm::hype::block::{Block, End, Inst, Operand, STACK_BOUND, translate};
use crate::vm::hype::opcode::{instructions_from, jump_target};

/// The largest window.
pub(super) const MAX_WINDOW: usize = STACK_BOUND;

/// The most nodes with links that one block gets.
const MAX_VERSIONS: usize = 8;

/// How deep calls are inlined.
const MAX_LINKS: usize = 3;

/// How often the graph is rebuilt to widen windows.
const MAX_WIDENINGS: usize = 3;

/// Code that has not been seen to run joins a loop only if there is at most this much of it.
const MAX_COLD_INSTRUCTIONS: usize = 400;

/// The links in a window, from the top down, without trailing `None`s.
pub(super) type Links = Vec<Option<u64>>;

pub(super) struct Node {
    pub pc: usize,
    pub block: Block,
    pub window: usize,
    pub links: Links,
    /// Going on comes last, after the target of a branch or those of a computed jump.
    pub edges: Vec<Edge>,
    /// The height of the stack, relative to the root's, by the path that first led here.
    height: isize,
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub pc: usize,
    /// `None` if the edge leaves the region.
    pub node: Option<usize>,
}

/// One instruction of a region. An address would not do: a block may have several nodes, and may hold
/// the same stack code twice.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct InstId {
    pub node: usize,
    /// The index in the block's `insts`.
    pub position: usize,
}

impl Node {
    /// The instructions that run when the node does, its closing one included.
    pub fn cost(&self) -> usize {
        usize::from(self.block.last.cost) + usize::from(matches!(self.block.end, End::Step(_)))
    }

    /// The link that lies `depth` below the top of the window, if one does.
    pub fn link(&self, depth: usize) -> Option<u64> {
        self.links.get(depth).copied().flatten()
    }

    /// How many values in the window are not links.
    pub fn parameters(&self) -> usize {
        self.window - self.links.iter().flatten().count()
    }

    /// The addresses of the block's own instructions, without any loop test that it ends with.
    pub fn addresses(&self, code: &[u8]) -> impl Iterator<Item = usize> {
        let mut has_jumped = false;
        let own = instructions_from(code, self.pc)
            .take(self.cost())
            .take_while(move |(_, instruction)| {
                !std::mem::replace(&mut has_jumped, instruction.op.effects().flow.jumps())
            });
        own.map(|(pc, _)| pc)
    }

    /// Each use of a variable with a constant index.
    pub fn variables(&self) -> impl Iterator<Item = u32> {
        let operands = self
            .block
            .computed_with()
            .chain(self.block.last.pushed.iter().copied());
        operands.filter_map(|operand| {
            if let Operand::Var(variable) = operand {
                Some(variable)
            } else {
                None
            }
        })
    }

    pub fn assigned(&self) -> impl Iterator<Item = u32> {
        let assigned = |inst: &Inst| {
            if let Inst::Set(Operand::Var(variable), _) = inst {
                Some(*variable)
            } else {
                None
            }
        };
        self.block.insts.iter().filter_map(assigned)
    }

    pub fn successors(&self) -> impl Iterator<Item = usize> {
        self.edges.iter().filter_map(|edge| edge.node)
    }
}

/// The loop nest around the block at `hot`. Node 0 is the top of its outermost loop. There are no nodes
/// if no loop fits in `budget` instructions.
pub(super) fn build(
    baseline: &Baseline,
    profile: &Profile,
    hot: usize,
    budget: usize,
) -> Vec<Node> {
    let mut explorer = Explorer {
        baseline,
        profile,
        budget,
        takes_cold: true,
        widths: HashMap::default(),
    };
    let mut nodes = explorer.explore(hot);
    let cold = nodes.iter().filter(|node| profile.sizes(node.pc).is_none());
    if cold.map(Node::cost).sum::<usize>() > MAX_COLD_INSTRUCTIONS {
        explorer.takes_cold = false;
        nodes = explorer.explore(hot);
    }
    // Which edges close loops depends on where the search for them starts.
    let mut root = hot;
    if let Some(top) = top_of_nest(&nodes, hot) {
        let from_top = explorer.explore(top);
        if from_top.iter().any(|node| node.pc == hot) {
            (root, nodes) = (top, from_top);
        }
    }
    for _ in 0..MAX_WIDENINGS {
        if !explorer.widen(&nodes) {
            break;
        }
        nodes = explorer.explore(root);
    }
    nodes
}

/// The lowest address in the nest, outside inlined calls. If `hot` lies in a function that the nest calls,
/// the way out of that first call does not count.
fn top_of_nest(nodes: &[Node], hot: usize) -> Option<usize> {
    let last = nodes.iter().rposition(|node| node.pc == hot)?;
    let is_reached = reachable(nodes.len(), vec![last], |index| nodes[index].successors());
    nodes
        .iter()
        .zip(is_reached)
        .filter(|(node, reached)| *reached && node.links.is_empty())
        .map(|(node, _)| node.pc)
        .min()
}

/// Which nodes lie one or more steps from those in `pending`.
fn reachable<I: Iterator<Item = usize>>(
    count: usize,
    mut pending: Vec<usize>,
    next: impl Fn(usize) -> I,
) -> Vec<bool> {
    let mut is_reached = vec![false; count];
    while let Some(index) = pending.pop() {
        pending
            .extend(next(index).filter(|&other| !std::mem::replace(&mut is_reached[other], true)));
    }
    is_reached
}

struct Explorer<'a> {
    baseline: &'a Baseline,
    profile: &'a Profile,
    budget: usize,
    takes_cold: bool,
    /// Windows that an earlier round found too small.
    widths: HashMap<(usize, Links), usize>,
}

/// The nodes found so far.
#[derive(Default)]
struct Found {
    nodes: Vec<Node>,
    versions: HashMap<usize, Vec<usize>>,
    instructions: usize,
}

/// The stack as a node leaves it.
#[derive(Default)]
struct Outflow {
    window: Links,
    height: isize,
}

impl Explorer<'_> {
    /// Follows edges breadth first, and those into code that has run before any into code that has not.
    fn explore(&self, root: usize) -> Vec<Node> {
        let mut found = Found::default();
        self.node_for(&mut found, root, &Outflow::default());
        let (mut warm, mut cold) = (VecDeque::new(), VecDeque::new());
        let mut queued = 0;
        loop {
            for (index, node) in found.nodes.iter().enumerate().skip(queued) {
                for (position, edge) in node.edges.iter().enumerate() {
                    match self.profile.sizes(edge.pc) {
                        Some(_) => warm.push_back((index, position)),
                        None if self.takes_cold => cold.push_back((index, position)),
                        None => {}
                    }
                }
            }
            queued = found.nodes.len();
            let Some((index, position)) = warm.pop_front().or_else(|| cold.pop_front()) else {
                return prune(found.nodes, root);
            };
            let (pc, outflow) = (
                found.nodes[index].edges[position].pc,
                self.outflow(&found.nodes[index]),
            );
            found.nodes[index].edges[position].node = self.node_for(&mut found, pc, &outflow);
        }
    }

    fn node_for(&self, found: &mut Found, pc: usize, inflow: &Outflow) -> Option<usize> {
        let versions = found.versions.get(&pc).map_or(&[][..], Vec::as_slice);
        let existing = |links: &[_]| {
            versions
                .iter()
                .copied()
                .find(|&index| found.nodes[index].links == links)
        };
        let mut window = inflow.window.len().min(MAX_WINDOW);
        let mut links = inflow.window[..window].to_vec();
        while links.pop_if(|link| link.is_none()).is_some() {}
        let has_room = versions.len() < MAX_VERSIONS && found.instructions < self.budget / 2;
        if existing(&links).is_none() && !links.is_empty() && !(has_room && may_inline(&links)) {
            (links, window) = (Links::new(), 0);
        }
        if let Some(index) = existing(&links) {
            return Some(index);
        }

        let interpreter = &self.baseline.interpreter;
        let block = translate(&self.baseline.code, pc, &links, |pc| {
            interpreter.block_cost(pc).is_some()
        });
        window = window.max(self.widths.get(&(pc, links.clone())).copied().unwrap_or(0));
        if let (true, Some(seen)) = (links.is_empty(), self.profile.sizes(pc)) {
            window = window.min(seen.stack);
        }
        window = window.max(block.reach.into());
        let node = Node {
            pc,
            edges: self.edges(&block),
            block,
            window,
            links,
            height: inflow.height,
        };
        if found.instructions + node.cost() > self.budget {
            return None;
        }
        found.instructions += node.cost();
        found
            .versions
            .entry(pc)
            .or_default()
            .push(found.nodes.len());
        found.nodes.push(node);
        Some(found.nodes.len() - 1)
    }

    fn edges(&self, block: &Block) -> Vec<Edge> {
        let next = block.last.pc;
        let targets = match block.end {
            End::Goto => vec![next],
            End::Branch { target, .. } => vec![target, next],
            End::Computed { when, .. } => {
                let offsets = self.profile.offsets(next).into_iter();
                let targets = offsets.map(|offset| jump_target(&self.baseline.code, next, offset));
                let targets = targets.filter(|&target| target < self.baseline.code.len());
                targets
                    .chain((!matches!(when, Operand::Const(1..))).then_some(next))
                    .collect()
            }
            End::Step(system) if system.effects().flow.falls_through() => vec![next + 1],
            End::Step(_) => Vec::new(),
        };
        targets
            .into_iter()
            .map(|pc| Edge { pc, node: None })
            .collect()
    }

    fn outflow(&self, node: &Node) -> Outflow {
        let last = &node.block.last;
        let link = |operand: &Operand| {
            let Operand::Const(value) = *operand else {
                return None;
            };
            self.profile.is_link(value).then_some(value)
        };
        let untouched = (last.popped.into()..node.window).map(|depth| node.link(depth));
        let mut window: Links = last
            .pushed
            .iter()
            .rev()
            .map(link)
            .chain(untouched)
            .collect();
        if let End::Step(system) = node.block.end {
            let effects = system.effects();
            window.splice(..effects.inputs, vec![None; effects.outputs]);
        }
        Outflow {
            height: node.height + window.len() as isize - node.window as isize,
            window,
        }
    }

    /// Finds nodes that are entered with a larger window at the same height. Left so, a loop that works
    /// on the stack would spill and fill in each round.
    fn widen(&mut self, nodes: &[Node]) -> bool {
        let mut has_widened = false;
        for from in nodes {
            let Outflow { window, height } = self.outflow(from);
            let width = window.len().min(MAX_WINDOW);
            for to in from.successors().map(|index| &nodes[index]) {
                let drops_links = to.links.is_empty() && window.iter().any(Option::is_some);
                if to.height == height && to.window < width && !drops_links {
                    let known = self.widths.entry((to.pc, to.links.clone())).or_default();
                    has_widened |= *known < width;
                    *known = width.max(*known);
                }
            }
        }
        has_widened
    }
}

/// A link that is there twice is recursion, which would unfold without end.
fn may_inline(links: &[Option<u64>]) -> bool {
    let values: Vec<_> = links.iter().flatten().collect();
    values.len() <= MAX_LINKS
        && values
            .iter()
            .enumerate()
            .all(|(index, value)| !values[..index].contains(value))
}

pub(super) fn predecessors(nodes: &[Node]) -> Vec<Vec<usize>> {
    let mut predecessors = vec![Vec::new(); nodes.len()];
    for (index, node) in nodes.iter().enumerate() {
        for successor in node.successors() {
            predecessors[successor].push(index);
        }
    }
    predecessors
}

/// Keeps the nodes that lead back to the block at `root`.
fn prune(nodes: Vec<Node>, root: usize) -> Vec<Node> {
    let predecessors = predecessors(&nodes);
    let roots = (0..nodes.len())
        .filter(|&index| nodes[index].pc == root)
        .collect();
    let is_kept = reachable(nodes.len(), roots, |index| {
        predecessors[index].iter().copied()
    });
    let mut numbers = 0..;
    let renumbered: Vec<_> = is_kept
        .iter()
        .map(|&kept| if kept { numbers.next() } else { None })
        .collect();
    let mut nodes: Vec<_> = nodes
        .into_iter()
        .zip(is_kept)
        .filter_map(|(node, kept)| kept.then_some(node))
        .collect();
    for edge in nodes.iter_mut().flat_map(|node| &mut node.edges) {
        edge.node = edge.node.and_then(|index| renumbered[index]);
    }
    nodes
}
