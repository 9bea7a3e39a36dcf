//! The interpreter: register-form blocks, laid out at load as one array of fused operations.
//!
//! A block starts with a [`Head`] that is checked once, on entry: fuel, stack depth, stack room and
//! the number of variables. Its operations then run unchecked, except for computed indexes and
//! divisors. Whatever does not pass is left to `step`.
//!
//! An operand is a [`Place`] in one of four banks: constants, stack, variables or temporaries. All are
//! read the same way, so one `Add` serves every mix of operands.

#![allow(unsafe_code)]

mod encode;

use std::mem::MaybeUninit;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::opcode::{Arith, Test, jump_target};
use super::state::State;

/// Temporaries are numbered with a `u8`.
const TEMPS: usize = 256;

/// In [`Interpreter::heads`], an address at which no block starts.
const NO_BLOCK: u32 = u32::MAX;

/// A program in the interpreter's form.
pub(super) struct Interpreter {
    ops: Vec<Op>,
    constants: Vec<u64>,
    bailouts: Vec<Bailout>,
    /// For each address, the end of the program included, the index of the block that starts there.
    heads: Vec<u32>,
}

/// Why the interpreter returned. The state is exact in either case.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Stop {
    /// The next instruction, if there is one, has to be stepped.
    Step,
    /// The next block has native code.
    Gate,
}

/// The byte offset of an operand within its bank, with the bank's number in the low bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Place(i32);

#[derive(Clone, Copy)]
enum Bank {
    Constants,
    /// Offsets count from the first free slot at the start of the block.
    Stack,
    Variables,
    Temps,
}

impl Place {
    fn new(bank: Bank, index: i32) -> Self {
        Self(index * size_of::<u64>() as i32 + bank as i32)
    }
}

/// What a block needs. See `Block` for the fields that it shares.
struct Head {
    pc: u32,
    variables: u32,
    /// With at least this much fuel, the block is left to native code.
    gate: AtomicU32,
    cost: u8,
    reach: u8,
    peak: u8,
}

/// How to leave a block in the middle.
struct Bailout {
    pc: u32,
    /// The fuel that was charged for instructions that did not run.
    refund: u8,
    popped: u8,
    pushed: Box<[Place]>,
}

/// `to = a OP b`
#[derive(Clone, Copy)]
struct Binary {
    to: Place,
    a: Place,
    b: Place,
}

/// Goes to one of two blocks. Both are indexes of heads.
#[derive(Clone, Copy)]
struct Branch {
    a: Place,
    b: Place,
    then: u32,
    otherwise: u32,
}

/// The `i8` of an operation that ends a block is how much the stack has grown in it. The `u32` of one
/// that can fail is the index of its bailout.
#[repr(u8)]
enum Op {
    Head(Head),
    Copy {
        to: Place,
        from: Place,
    },
    Add(Binary),
    Sub(Binary),
    Mul(Binary),
    And(Binary),
    Or(Binary),
    Xor(Binary),
    Mod(Binary, u32),
    Div(Binary, u32),
    DivSigned(Binary, u32),
    /// The flag negates the test.
    Less(bool, Binary),
    LessSigned(bool, Binary),
    Equal(bool, Binary),
    /// `to = variables[a + b]`
    Load(Binary, u32),
    /// `variables[a + b] = to`
    Store(Binary, u32),
    Count {
        to: Place,
    },
    Goto(i8, u32),
    IfLess(i8, Branch),
    IfLessSigned(i8, Branch),
    IfEqual(i8, Branch),
    Computed {
        growth: i8,
        when: Place,
        offset: Place,
        next: u32,
    },
    /// Leaves the instruction at this address to `step`.
    Step(i8, u32),
}

impl Interpreter {
    pub fn new(code: &[u8]) -> Self {
        encode::encode(code)
    }

    fn head(&self, pc: usize) -> Option<&Head> {
        match self.ops.get(self.heads[pc] as usize)? {
            Op::Head(head) => Some(head),
            _ => None,
        }
    }

    /// Runs blocks from `state.pc` for as long as it can, taking what they cost from `fuel`.
    #[inline]
    pub fn run(&self, code: &[u8], state: &mut State, fuel: &mut u32) -> Stop {
        match self.head(state.pc) {
            // SAFETY: the index is that of a head.
            Some(_) => unsafe { self.run_from(self.heads[state.pc], code, state, fuel) },
            None => Stop::Step,
        }
    }

    /// # Safety
    ///
    /// `first` must be the index of a head. The rest follows from how `encode` lays out a block: it
    /// ends in an operation that leaves it, every block index is that of a head, and each place is a
    /// constant, a temporary that was set before, or within what the block's head asks for.
    unsafe fn run_from(&self, first: u32, code: &[u8], state: &mut State, fuel_left: &mut u32) -> Stop {
        let (stack, room) = (state.stack.words.as_mut_ptr(), state.stack.room());
        let (variables, count) = (state.variables.words.as_mut_ptr(), state.variables.len);
        let mut temps = MaybeUninit::<[u64; TEMPS]>::uninit();
        let mut banks = Banks::default();
        banks.set(Bank::Constants, self.constants.as_ptr().cast_mut());
        banks.set(Bank::Variables, variables);
        banks.set(Bank::Temps, temps.as_mut_ptr().cast());
        let (mut depth, mut fuel) = (state.stack.len, *fuel_left);
        let mut op: *const Op;

        // SAFETY: see above. Computed indexes are checked against `count` before they are used.
        let (pc, stop) = unsafe {
            'run: {
                macro_rules! enter {
                    ($block:expr, $growth:expr) => {{
                        depth = depth.wrapping_add_signed(isize::from($growth));
                        op = self.ops.as_ptr().add($block as usize);
                        let Op::Head(head) = &*op else { std::hint::unreachable_unchecked() };
                        if fuel >= head.gate.load(Relaxed) {
                            break 'run (head.pc as usize, Stop::Gate);
                        }
                        let fits = depth >= head.reach.into() && depth + usize::from(head.peak) <= room;
                        if !fits || fuel < head.cost.into() || count < head.variables as usize {
                            break 'run (head.pc as usize, Stop::Step);
                        }
                        fuel -= u32::from(head.cost);
                        banks.set(Bank::Stack, stack.add(depth));
                    }};
                }
                enter!(first, 0i8);

                let bailout = loop {
                    macro_rules! arith {
                        ($arith:ident, $x:expr, $on_failure:expr) => {
                            match Arith::$arith.apply(banks.get($x.a), banks.get($x.b)) {
                                Some(result) => banks.put($x.to, result),
                                None => break $on_failure,
                            }
                        };
                        ($arith:ident, $x:expr) => {
                            banks.put(
                                $x.to,
                                Arith::$arith.apply(banks.get($x.a), banks.get($x.b)).unwrap_or(0),
                            )
                        };
                    }
                    macro_rules! branch {
                        ($test:ident, $growth:expr, $x:expr) => {
                            if banks.test(Test::$test, $x.a, $x.b) {
                                enter!($x.then, $growth)
                            } else {
                                enter!($x.otherwise, $growth)
                            }
                        };
                    }
                    op = op.add(1);
                    match *op {
                        Op::Head(_) => std::hint::unreachable_unchecked(),
                        Op::Copy { to, from } => banks.put(to, banks.get(from)),
                        Op::Add(x) => arith!(Add, x),
                        Op::Sub(x) => arith!(Sub, x),
                        Op::Mul(x) => arith!(Mul, x),
                        Op::And(x) => arith!(And, x),
                        Op::Or(x) => arith!(Or, x),
                        Op::Xor(x) => arith!(Xor, x),
                        Op::Mod(x, bailout) => arith!(Mod, x, bailout),
                        Op::Div(x, bailout) => arith!(Div, x, bailout),
                        Op::DivSigned(x, bailout) => arith!(DivSigned, x, bailout),
                        Op::Less(negated, x) => banks.compare(Test::Less, negated, x),
                        Op::LessSigned(negated, x) => banks.compare(Test::LessSigned, negated, x),
                        Op::Equal(negated, x) => banks.compare(Test::Equal, negated, x),
                        Op::Load(x, bailout) => match banks.get(x.a).wrapping_add(banks.get(x.b)) {
                            index if index < count as u64 => banks.put(x.to, *variables.add(index as usize)),
                            _ => break bailout,
                        },
                        Op::Store(x, bailout) => match banks.get(x.a).wrapping_add(banks.get(x.b)) {
                            index if index < count as u64 => *variables.add(index as usize) = banks.get(x.to),
                            _ => break bailout,
                        },
                        Op::Count { to } => banks.put(to, count as u64),
                        Op::Goto(growth, block) => enter!(block, growth),
                        Op::IfLess(growth, x) => branch!(Less, growth, x),
                        Op::IfLessSigned(growth, x) => branch!(LessSigned, growth, x),
                        Op::IfEqual(growth, x) => branch!(Equal, growth, x),
                        Op::Computed { growth, when, offset, next } => {
                            let offset = if banks.get(when) == 0 { 0 } else { banks.get(offset) };
                            let target = jump_target(code, next as usize, offset);
                            depth = depth.wrapping_add_signed(growth.into());
                            match self.heads[target] {
                                NO_BLOCK => break 'run (target, Stop::Step),
                                block => enter!(block, 0i8),
                            }
                        }
                        Op::Step(growth, pc) => {
                            depth = depth.wrapping_add_signed(growth.into());
                            break 'run (pc as usize, Stop::Step);
                        }
                    }
                };

                let Bailout { pc, refund, popped, pushed } = &self.bailouts[bailout as usize];
                let values: Vec<u64> = pushed.iter().map(|&place| banks.get(place)).collect();
                depth -= usize::from(*popped);
                stack.add(depth).copy_from_nonoverlapping(values.as_ptr(), values.len());
                depth += values.len();
                fuel += u32::from(*refund);
                (*pc as usize, Stop::Step)
            }
        };
        (state.pc, state.stack.len, *fuel_left) = (pc, depth, fuel);
        stop
    }
}

#[cfg(feature = "jit")]
impl Interpreter {
    /// The instructions in the block that starts at `pc`, if one does.
    pub fn block_cost(&self, pc: usize) -> Option<u8> {
        self.head(pc).map(|head| head.cost)
    }

    /// Makes runs that have at least `fuel` stop at the block at `pc`, with [`Stop::Gate`].
    pub fn open_gate(&self, pc: usize, fuel: u32) {
        if let Some(head) = self.head(pc) {
            head.gate.store(fuel, Relaxed);
        }
    }

    pub fn is_gate(&self, pc: usize, fuel: u64) -> bool {
        self.head(pc).is_some_and(|head| fuel.min(u64::from(u32::MAX - 1)) >= head.gate.load(Relaxed).into())
    }
}

/// The start of each bank, less the bank's number: adding a whole [`Place`] gives its address.
#[derive(Default)]
struct Banks([*mut u64; 4]);

impl Banks {
    #[inline(always)]
    fn set(&mut self, bank: Bank, start: *mut u64) {
        self.0[bank as usize] = start.wrapping_byte_sub(bank as usize);
    }

    #[inline(always)]
    fn address(&self, place: Place) -> *mut u64 {
        let offset = place.0 as isize;
        self.0[offset as usize % self.0.len()].wrapping_byte_offset(offset)
    }

    /// # Safety
    ///
    /// Here and below, each place must lie within its bank. One that is read must hold a value, and
    /// one that is written must not be a constant.
    #[inline(always)]
    unsafe fn get(&self, place: Place) -> u64 {
        // SAFETY: the caller's promise.
        unsafe { *self.address(place) }
    }

    #[inline(always)]
    unsafe fn put(&self, place: Place, value: u64) {
        // SAFETY: the caller's promise.
        unsafe { *self.address(place) = value }
    }

    #[inline(always)]
    unsafe fn test(&self, test: Test, a: Place, b: Place) -> bool {
        // SAFETY: the caller's promise.
        unsafe { test.holds(self.get(a), self.get(b)) }
    }

    #[inline(always)]
    unsafe fn compare(&self, test: Test, negated: bool, x: Binary) {
        // SAFETY: the caller's promise.
        unsafe { self.put(x.to, u64::from(self.test(test, x.a, x.b) != negated)) }
    }
}
