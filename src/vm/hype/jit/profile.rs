//! What single steps have shown about a program. It guides the JIT's guesses, each of which is
//! guarded, so an incomplete profile costs speed and never correctness.

use std::ops::RangeInclusive;

use foldhash::{HashMap, HashSet};

use crate::vm::hype::opcode::{Flow, Instruction, jump_target};
use crate::vm::hype::state::State;

/// A computed jump gets a case for this many targets.
const MAX_TARGETS: usize = 256;

/// The least that the stack and the variable array held whenever a block was entered.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub stack: usize,
    pub variables: usize,
}

/// What an exit from compiled code shows, and the steps after it do not.
pub(super) enum Lesson {
    /// The computed jump that ends at `next` took a new offset.
    Jump { next: usize, offset: u64 },
    /// Checking ahead does not work for the loop or the branch at this address.
    Distrust(usize),
}

#[derive(Clone, Default)]
pub(super) struct Profile {
    /// For each block that ran: its sizes, and how often it did.
    blocks: HashMap<usize, (Sizes, u32)>,
    /// For the address after each computed jump: the offsets that it took, and how often.
    jumps: HashMap<usize, Vec<(u64, u32)>>,
    /// The offsets and the targets of those jumps. Pushing one is how a program makes a call.
    links: HashSet<u64>,
    /// For each `varld` or `varst` with a computed index: the lowest and the highest.
    indexes: HashMap<usize, RangeInclusive<u64>>,
    /// The blocks at which compiled code checked an index ahead of its time, and found it out of bounds.
    distrusted: HashSet<usize>,
}

impl Profile {
    pub fn note_block(&mut self, state: &State) {
        let now = Sizes {
            stack: state.stack.len,
            variables: state.variables.len,
        };
        let (least, arrivals) = self.blocks.entry(state.pc).or_insert((now, 0));
        *arrivals = arrivals.saturating_add(1);
        *least = Sizes {
            stack: least.stack.min(now.stack),
            variables: least.variables.min(now.variables),
        };
    }

    /// Notes the operand of the next instruction, which does not come straight from a push.
    pub fn note_operand(&mut self, code: &[u8], state: &State, instruction: Instruction) {
        let effects = instruction.op.effects();
        let Some((&top, below)) = state.stack.values().split_last() else {
            return;
        };
        if effects.takes_index {
            let range = self.indexes.entry(state.pc).or_insert(top..=top);
            *range = top.min(*range.start())..=top.max(*range.end());
        }
        let is_taken = match effects.flow {
            Flow::Jump => true,
            Flow::Branch => below.last().is_some_and(|&condition| condition != 0),
            Flow::Next | Flow::Halt => false,
        };
        if is_taken {
            self.note_jump(code, instruction.next, top);
        }
    }

    fn note_jump(&mut self, code: &[u8], next: usize, offset: u64) {
        let taken = self.jumps.entry(next).or_default();
        if let Some((_, count)) = taken.iter_mut().find(|(seen, _)| *seen == offset) {
            *count = count.saturating_add(1);
        } else if taken.len() < MAX_TARGETS {
            taken.push((offset, 1));
            self.links
                .extend([offset, jump_target(code, next, offset) as u64]);
        }
    }

    pub fn learn(&mut self, code: &[u8], lesson: Lesson) {
        match lesson {
            Lesson::Jump { next, offset } => self.note_jump(code, next, offset),
            Lesson::Distrust(pc) => _ = self.distrusted.insert(pc),
        }
    }

    pub fn distrusts(&self, pc: usize) -> bool {
        self.distrusted.contains(&pc)
    }

    /// `None` if the block at `pc` was never seen to run.
    pub fn sizes(&self, pc: usize) -> Option<Sizes> {
        self.blocks.get(&pc).map(|block| block.0)
    }

    pub fn arrivals(&self, pc: usize) -> u32 {
        self.blocks.get(&pc).map_or(0, |block| block.1)
    }

    /// The offsets taken by the computed jump that ends at `next`, the most frequent first.
    pub fn offsets(&self, next: usize) -> Vec<u64> {
        let mut taken = self.jumps.get(&next).cloned().unwrap_or_default();
        taken.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        taken.into_iter().map(|(offset, _)| offset).collect()
    }

    pub fn is_link(&self, value: u64) -> bool {
        self.links.contains(&value)
    }

    pub fn indexes(&self, pc: usize) -> Option<RangeInclusive<u64>> {
        self.indexes.get(&pc).cloned()
    }
}
