//! The fast loop, and the gates at which it stops for native code.

#![allow(unsafe_code)]

use std::hint::{cold_path, unreachable_unchecked};
use std::sync::atomic::Ordering::Relaxed;

use super::op::{Bailout, Head, Interpreter, NO_BLOCK, Op};
use super::raw::{CellArray, Stack};
use crate::vm::hype::block::STACK_BOUND;
use crate::vm::hype::opcode::{Arith, Test, jump_target};
use crate::vm::hype::state::State;

/// A `varres` of more variables than this is left to `step`.
const MAX_RESERVE: u64 = 64;

/// Why the interpreter returned. The state is exact in either case.
#[derive(Debug, PartialEq, Eq)]
pub(in crate::vm::hype) enum Stop {
    /// The next instruction, if there is one, has to be stepped.
    Step,
    /// The next block has native code.
    Gate,
}

impl Interpreter {
    /// The words that must lie before the variables of a state that this interpreter runs.
    pub fn scratch(&self) -> &[u64] {
        &self.scratch
    }

    fn head(&self, pc: usize) -> Option<&Head> {
        let Op::Head(head) = self.ops.get(self.heads[pc] as usize)? else {
            unreachable!("a block starts with its head")
        };
        Some(head)
    }

    /// Runs blocks from `state.pc` for as long as it can, taking what they cost from `fuel`. The stack
    /// must have room for any block: `STACK_BOUND` more values.
    #[inline]
    pub fn run(&self, code: &[u8], state: &mut State, fuel: &mut u32) -> Stop {
        let is_ready = state.variables.start() == self.scratch.len()
            && state.variables.len <= state.variables.room()
            && state.stack.len.saturating_add(STACK_BOUND) <= state.stack.room();
        match self.head(state.pc) {
            // SAFETY: these are the conditions of `run_from`.
            Some(_) if is_ready => unsafe {
                self.run_from(self.heads[state.pc], code, state, fuel)
            },
            _ => Stop::Step,
        }
    }

    /// # Safety
    ///
    /// `first` must be the index of a head, and the state must have the scratch words and the stack room.
    /// The rest follows from how `decode` lays out a block: it ends in an operation that leaves it, every
    /// block index is that of a head, each cell is a scratch word or a variable that the head asks for, and
    /// it pokes no deeper than it has peeked, nor higher than `STACK_BOUND`. Debug builds assert all this.
    unsafe fn run_from(
        &self,
        first: u32,
        code: &[u8],
        state: &mut State,
        fuel_left: &mut u32,
    ) -> Stop {
        let max_depth = state.stack.room() - STACK_BOUND;
        let stack = Stack::new(&mut state.stack);
        let cells = CellArray::new(&mut state.variables);
        let (mut depth, mut count, mut fuel) = (state.stack.len, state.variables.len, *fuel_left);
        // Fuel that is set aside so that the next head stops the run.
        *fuel_left = 0;
        let ops = self.ops.as_ptr();
        let mut op: *const Op;

        // SAFETY: see above. Computed indexes are checked against `count` before they are used.
        let (pc, stop) = unsafe {
            'run: {
                macro_rules! enter {
                    ($block:expr) => {{
                        debug_assert!(matches!(self.ops.get($block as usize), Some(Op::Head(_))));
                        op = ops.add($block as usize);
                        let Op::Head(head) = &*op else {
                            unreachable_unchecked()
                        };
                        match fuel.checked_sub(head.toll.load(Relaxed)) {
                            Some(left) if head.variables as usize <= count => fuel = left,
                            _ => match head.admit(fuel, count) {
                                Ok(left) => fuel = left,
                                Err(stop) => break 'run (head.pc as usize, stop),
                            },
                        }
                    }};
                }
                macro_rules! branch {
                    ($test:ident, $x:expr) => {
                        if cells.test(Test::$test, $x.a, $x.b) {
                            enter!($x.then)
                        } else {
                            enter!($x.otherwise)
                        }
                    };
                }
                cells.set_count(count);
                enter!(first);

                let bailout = loop {
                    op = op.add(1);
                    debug_assert!(self.ops.as_ptr_range().contains(&op), "a block has no end");
                    match *op {
                        Op::Head(_) => unreachable_unchecked(),
                        Op::Peek([_, deepest], _, bailout) if depth <= deepest.into() => {
                            break bailout;
                        }
                        Op::Peek(depths, to, _) => {
                            cells.put(to[0], stack.peek(depth, depths[0]));
                            cells.put(to[1], stack.peek(depth, depths[1]));
                        }
                        Op::Poke {
                            offsets,
                            growth,
                            from,
                        } => {
                            stack.poke(depth, offsets[0], cells.get(from[0]));
                            stack.poke(depth, offsets[1], cells.get(from[1]));
                            depth = depth.wrapping_add_signed(growth.into());
                            debug_assert!(depth <= max_depth + STACK_BOUND);
                            if depth > max_depth {
                                cold_path();
                                *fuel_left += std::mem::take(&mut fuel);
                            }
                        }
                        Op::Copy { to, from } => cells.put(to, cells.get(from)),
                        Op::Literal { to, bytes } => cells.put(to, u64::from_ne_bytes(bytes)),
                        Op::Add(x) => _ = cells.arith(Arith::Add, x),
                        Op::Sub(x) => _ = cells.arith(Arith::Sub, x),
                        Op::Mul(x) => _ = cells.arith(Arith::Mul, x),
                        Op::And(x) => _ = cells.arith(Arith::And, x),
                        Op::Or(x) => _ = cells.arith(Arith::Or, x),
                        Op::Xor(x) => _ = cells.arith(Arith::Xor, x),
                        Op::Shift { bits, to, a } => {
                            cells.put(to, cells.get(a).wrapping_shr(bits.into()))
                        }
                        Op::Mod(x, bailout) => {
                            if !cells.arith(Arith::Mod, x) {
                                break bailout;
                            }
                        }
                        Op::Div(x, bailout) => {
                            if !cells.arith(Arith::Div, x) {
                                break bailout;
                            }
                        }
                        Op::DivSigned(x, bailout) => {
                            if !cells.arith(Arith::DivSigned, x) {
                                break bailout;
                            }
                        }
                        Op::Less(negated, x) => cells.compare(Test::Less, negated, x),
                        Op::LessSigned(negated, x) => cells.compare(Test::LessSigned, negated, x),
                        Op::Equal(negated, x) => cells.compare(Test::Equal, negated, x),
                        Op::Load(x, bailout) => match cells.element(x, count) {
                            Some(element) => cells.put(x.to, *element),
                            None => break bailout,
                        },
                        Op::Store(x, bailout) => match cells.element(x, count) {
                            Some(element) => *element = cells.get(x.to),
                            None => break bailout,
                        },
                        Op::Goto(block) => enter!(block),
                        Op::IfLess(x) => branch!(Less, x),
                        Op::IfLessSigned(x) => branch!(LessSigned, x),
                        Op::IfEqual(x) => branch!(Equal, x),
                        Op::CountIfLess(x) => {
                            cells.put(x.a, cells.get(x.a).wrapping_add(1));
                            branch!(Less, x)
                        }
                        Op::Computed { when, offset, next } => {
                            let offset = if cells.get(when) == 0 {
                                0
                            } else {
                                cells.get(offset)
                            };
                            let target = jump_target(code, next as usize, offset);
                            match self.heads[target] {
                                NO_BLOCK => break 'run (target, Stop::Step),
                                block => enter!(block),
                            }
                        }
                        Op::Resize { grows, pc, next } => {
                            let (amount, spare) = (
                                stack.peek(depth, 0),
                                (state.variables.room() - count) as u64,
                            );
                            if fuel == 0 || grows && amount > spare.min(MAX_RESERVE) {
                                break 'run (pc as usize, Stop::Step);
                            }
                            if grows {
                                cells.clear(count, amount as usize);
                                count += amount as usize;
                            } else {
                                count = (count as u64).saturating_sub(amount) as usize;
                            }
                            cells.set_count(count);
                            (depth, fuel) = (depth - 1, fuel - 1);
                            enter!(next)
                        }
                        Op::Step(pc) => break 'run (pc as usize, Stop::Step),
                    }
                };

                let Bailout {
                    pc,
                    refund,
                    popped,
                    pushed,
                } = &self.bailouts[bailout as usize];
                depth -= usize::from(*popped);
                for &cell in pushed {
                    stack.poke(depth, 0, cells.get(cell));
                    depth += 1;
                }
                fuel += u32::from(*refund);
                (*pc as usize, Stop::Step)
            }
        };
        (state.pc, state.stack.len, state.variables.len) = (pc, depth, count);
        *fuel_left += fuel;
        stop
    }
}

#[cfg(feature = "jit")]
impl Interpreter {
    /// The instructions in the block that starts at `pc`, if one does.
    pub fn block_cost(&self, pc: usize) -> Option<u8> {
        self.head(pc).map(|head| head.cost)
    }

    /// Makes runs that have at least `fuel` stop at the block at `pc` with [`Stop::Gate`], or none.
    pub fn set_gate(&self, pc: usize, fuel: Option<u32>) {
        if let Some(head) = self.head(pc) {
            head.gate.store(fuel.unwrap_or(u32::MAX), Relaxed);
            head.toll.store(
                if fuel.is_some() {
                    u32::MAX
                } else {
                    head.cost.into()
                },
                Relaxed,
            );
        }
    }

    pub fn is_gate(&self, pc: usize, fuel: u64) -> bool {
        let fuel = fuel.min(u64::from(u32::MAX - 1)) as u32;
        self.head(pc)
            .is_some_and(|head| fuel >= head.gate.load(Relaxed))
    }
}

impl Head {
    /// The fuel that is left if the block may run after all.
    #[inline(always)]
    fn admit(&self, fuel: u32, variables: usize) -> Result<u32, Stop> {
        cold_path();
        if fuel >= self.gate.load(Relaxed) {
            return Err(Stop::Gate);
        }
        fuel.checked_sub(self.cost.into())
            .filter(|_| self.variables as usize <= variables)
            .ok_or(Stop::Step)
    }
}
