//! Dominators and loops.

use super::graph::{BlockId, Graph};

/// The dominator tree, which grows as a pass goes through the blocks in order. So it is exact even for a pass that
/// removes edges on its way.
pub(crate) struct Dominators {
    /// For each block that was entered: its immediate dominator, and its depth in the tree.
    tree: Vec<Option<(BlockId, usize)>>,
    /// The dominators of the current block, by their depths.
    path: Vec<BlockId>,
}

impl Dominators {
    pub fn new(graph: &Graph) -> Self {
        Self {
            tree: vec![None; graph.block_count()],
            path: Vec::new(),
        }
    }

    /// Whether a block has been entered.
    pub fn has(&self, block: BlockId) -> bool {
        self.tree[block.index()].is_some()
    }

    fn entry(&self, block: BlockId) -> (BlockId, usize) {
        self.tree[block.index()].expect("the block has been entered")
    }

    /// The immediate dominator. The first block is its own.
    pub fn parent(&self, block: BlockId) -> BlockId {
        self.entry(block).0
    }

    /// Makes `block` the current one.
    pub fn enter(&mut self, graph: &Graph, block: BlockId) {
        let earlier = graph[block].predecessors.iter().copied();
        let parent = earlier
            .filter(|&other| self.has(other))
            .reduce(|a, b| self.common(a, b));
        let depth = parent.map_or(0, |parent| self.entry(parent).1 + 1);
        self.tree[block.index()] = Some((parent.unwrap_or(block), depth));

        let valid = self.path.len().min(depth);
        self.path.resize(depth + 1, block);
        let mut ancestor = block;
        for at in (0..=depth).rev() {
            if at < valid && self.path[at] == ancestor {
                break;
            }
            self.path[at] = ancestor;
            ancestor = self.parent(ancestor);
        }
    }

    fn common(&self, mut a: BlockId, mut b: BlockId) -> BlockId {
        while a != b {
            if self.entry(a).1 > self.entry(b).1 {
                a = self.parent(a);
            } else {
                b = self.parent(b);
            }
        }
        a
    }

    /// Whether every path to the current block passes `block`.
    pub fn is_above(&self, block: BlockId) -> bool {
        self.tree[block.index()].is_some_and(|(_, depth)| self.path.get(depth) == Some(&block))
    }
}

pub(crate) struct Loop {
    pub preheader: BlockId,
    pub header: BlockId,
    pub latch: BlockId,
    /// In order, those of inner loops included.
    pub blocks: Vec<BlockId>,
}

pub(crate) struct Loops {
    /// An outer loop comes before those inside it.
    pub all: Vec<Loop>,
    /// For each block, the indexes of the loops that it lies in, outermost first.
    nests: Vec<Vec<usize>>,
}

impl Loops {
    pub fn of(graph: &Graph) -> Self {
        let mut positions = vec![0; graph.block_count()];
        for (position, block) in graph.order.iter().enumerate() {
            positions[block.index()] = position;
        }
        let mut loops = Self {
            all: Vec::new(),
            nests: vec![Vec::new(); graph.block_count()],
        };
        for &header in &graph.order {
            let &[preheader, latch] = &graph[header].predecessors[..] else {
                continue;
            };
            if positions[latch.index()] < positions[header.index()] {
                continue;
            }
            let index = loops.all.len();
            loops.nests[header.index()].push(index);
            let (mut blocks, mut pending) = (vec![header], vec![latch]);
            while let Some(block) = pending.pop() {
                if loops.nests[block.index()].last() != Some(&index) {
                    loops.nests[block.index()].push(index);
                    blocks.push(block);
                    pending.extend(&graph[block].predecessors);
                }
            }
            blocks.sort_by_key(|block| positions[block.index()]);
            loops.all.push(Loop {
                preheader,
                header,
                latch,
                blocks,
            });
        }
        loops
    }

    /// The indexes of the loops that a block lies in, outermost first.
    pub fn around(&self, block: BlockId) -> &[usize] {
        &self.nests[block.index()]
    }

    pub fn innermost(&self, block: BlockId) -> Option<&Loop> {
        Some(&self.all[*self.around(block).last()?])
    }

    pub fn headed_by(&self, block: BlockId) -> Option<&Loop> {
        self.innermost(block).filter(|it| it.header == block)
    }

    /// The outermost loop that has `inner` and lacks `outer`.
    pub fn between(&self, outer: BlockId, inner: BlockId) -> Option<&Loop> {
        let mut around = self.around(inner).iter();
        let index = around.find(|index| !self.around(outer).contains(index))?;
        Some(&self.all[*index])
    }
}
