//! Finds a program's blocks and lays them out for the interpreter, in time linear in its size.

use std::sync::atomic::AtomicU32;

use foldhash::HashMap;

use super::{Bailout, Bank, Binary, Branch, Head, Interpreter, NO_BLOCK, Op, Place};
use crate::vm::hype::block::{Block, Condition, End, Expr, Inst, Operand, Point, needs_step, translate};
use crate::vm::hype::opcode::{self, Arith, Test, jump_target, sweep};

/// A place's offset must fit its 32 bits. Past this many constants, blocks are left to `step`.
const MAX_CONSTANTS: usize = 1 << 27;

/// In `heads` while encoding: a block will start here.
const PENDING: u32 = NO_BLOCK - 1;

pub(super) fn encode(code: &[u8]) -> Interpreter {
    let heads = vec![NO_BLOCK; code.len() + 1];
    let out = Interpreter { ops: Vec::new(), constants: Vec::new(), bailouts: Vec::new(), heads };
    let mut encoder = Encoder { out, pending: Vec::new(), constants: HashMap::default() };
    encoder.find_starts(code);
    encoder.pending.sort_unstable_by(|a, b| b.cmp(a));
    while let Some(pc) = encoder.pending.pop() {
        if encoder.out.constants.len() < MAX_CONSTANTS {
            let block = translate(code, pc, &[], |pc| encoder.out.heads[pc] != NO_BLOCK);
            encoder.block(pc, block);
        } else {
            encoder.block(pc, Block::stepped(pc));
        }
    }
    encoder.link()
}

struct Encoder {
    out: Interpreter,
    pending: Vec<usize>,
    constants: HashMap<u64, Place>,
}

impl Encoder {
    /// Blocks start at the targets of plain jumps, and wherever the instruction before does not simply
    /// go on. That covers return addresses and jump tables; any other target is stepped from.
    fn find_starts(&mut self, code: &[u8]) {
        self.start_at(0);
        let mut pushed = None;
        for (_, instruction) in sweep(code, 0) {
            let is_jump = matches!(instruction.op, opcode::Op::Jump | opcode::Op::JumpIf);
            if is_jump || needs_step(instruction.op) {
                self.start_at(instruction.next);
            }
            if let Some(offset) = pushed.filter(|_| is_jump) {
                self.start_at(jump_target(code, instruction.next, offset));
            }
            pushed = matches!(instruction.op, opcode::Op::Push(_)).then_some(instruction.literal);
        }
    }

    /// Asks for a block at `pc`. Operations refer to it by that address until `link`.
    fn start_at(&mut self, pc: usize) -> u32 {
        if self.out.heads[pc] == NO_BLOCK {
            self.out.heads[pc] = PENDING;
            self.pending.push(pc);
        }
        pc as u32
    }

    fn link(mut self) -> Interpreter {
        let resolve = |block: &mut u32| *block = self.out.heads[*block as usize];
        for op in &mut self.out.ops {
            match op {
                Op::Goto(_, block) => resolve(block),
                Op::IfLess(_, branch) | Op::IfLessSigned(_, branch) | Op::IfEqual(_, branch) => {
                    resolve(&mut branch.then);
                    resolve(&mut branch.otherwise);
                }
                _ => {}
            }
        }
        self.out
    }

    fn block(&mut self, pc: usize, mut block: Block) {
        save_overwritten_slots(&mut block);
        let Block { reach, peak, variables, insts, last, end } = block;
        let (gate, cost) = (AtomicU32::new(u32::MAX), last.cost);
        self.out.heads[pc] = self.out.ops.len() as u32;
        self.out.ops.push(Op::Head(Head { pc: pc as u32, variables, gate, cost, reach, peak }));
        for inst in insts {
            let op = self.inst(inst, cost);
            self.out.ops.push(op);
        }
        for (to, from) in moves(&last) {
            let op = Op::Copy { to: Place::new(Bank::Stack, to), from: self.place(from) };
            self.out.ops.push(op);
        }
        let op = self.end(end, &last);
        self.out.ops.push(op);
    }

    fn inst(&mut self, inst: Inst, cost: u8) -> Op {
        let (to, expr) = match inst {
            Inst::Set(to, expr) => (to, expr),
            Inst::Store(at, value) => {
                return Op::Store(self.binary(value, at.base, at.offset), self.bailout(at.fail, cost));
            }
        };
        match expr {
            Expr::Copy(from) => Op::Copy { to: self.place(to), from: self.place(from) },
            Expr::Count => Op::Count { to: self.place(to) },
            Expr::Load(at) => Op::Load(self.binary(to, at.base, at.offset), self.bailout(at.fail, cost)),
            Expr::Compare(Condition { test, negated, a, b }) => match test {
                Test::Less => Op::Less(negated, self.binary(to, a, b)),
                Test::LessSigned => Op::LessSigned(negated, self.binary(to, a, b)),
                Test::Equal => Op::Equal(negated, self.binary(to, a, b)),
            },
            Expr::Arith(arith, a, b, fail) => {
                let binary = self.binary(to, a, b);
                let bailout = fail.map_or(u32::MAX, |point| self.bailout(point, cost));
                match arith {
                    Arith::Add => Op::Add(binary),
                    Arith::Sub => Op::Sub(binary),
                    Arith::Mul => Op::Mul(binary),
                    Arith::And => Op::And(binary),
                    Arith::Or => Op::Or(binary),
                    Arith::Xor => Op::Xor(binary),
                    Arith::Mod => Op::Mod(binary, bailout),
                    Arith::Div => Op::Div(binary, bailout),
                    Arith::DivSigned => Op::DivSigned(binary, bailout),
                }
            }
        }
    }

    fn end(&mut self, end: End, last: &Point) -> Op {
        let growth = last.pushed.len() as i8 - last.popped as i8;
        match end {
            End::Goto => Op::Goto(growth, self.start_at(last.pc)),
            End::Step(_) => Op::Step(growth, last.pc as u32),
            End::Computed { when, offset } => Op::Computed {
                growth,
                when: self.place(when),
                offset: self.place(offset),
                next: last.pc as u32,
            },
            End::Branch { condition: Condition { test, negated, a, b }, target } => {
                let (taken, next) = (self.start_at(target), self.start_at(last.pc));
                let (then, otherwise) = if negated { (next, taken) } else { (taken, next) };
                let branch = Branch { a: self.place(a), b: self.place(b), then, otherwise };
                match test {
                    Test::Less => Op::IfLess(growth, branch),
                    Test::LessSigned => Op::IfLessSigned(growth, branch),
                    Test::Equal => Op::IfEqual(growth, branch),
                }
            }
        }
    }

    fn bailout(&mut self, point: Point, block_cost: u8) -> u32 {
        let pushed = point.pushed.iter().map(|&operand| self.place(operand)).collect();
        let (pc, refund) = (point.pc as u32, block_cost - point.cost);
        self.out.bailouts.push(Bailout { pc, refund, popped: point.popped, pushed });
        self.out.bailouts.len() as u32 - 1
    }

    fn binary(&mut self, to: Operand, a: Operand, b: Operand) -> Binary {
        Binary { to: self.place(to), a: self.place(a), b: self.place(b) }
    }

    fn place(&mut self, operand: Operand) -> Place {
        match operand {
            Operand::Slot(depth) => Place::new(Bank::Stack, slot_offset(depth)),
            Operand::Var(index) => Place::new(Bank::Variables, index as i32),
            Operand::Temp(index) => Place::new(Bank::Temps, index.into()),
            Operand::Const(value) => *self.constants.entry(value).or_insert_with(|| {
                self.out.constants.push(value);
                Place::new(Bank::Constants, self.out.constants.len() as i32 - 1)
            }),
        }
    }
}

fn slot_offset(depth: u8) -> i32 {
    -1 - i32::from(depth)
}

/// The writes, each a stack offset and its value, that bring the stack to `point`.
fn moves(point: &Point) -> impl Iterator<Item = (i32, Operand)> {
    let is_in_place =
        |&(to, from): &(i32, Operand)| matches!(from, Operand::Slot(depth) if slot_offset(depth) == to);
    (-i32::from(point.popped)..).zip(point.pushed.iter().copied()).filter(move |write| !is_in_place(write))
}

/// Copies aside each slot that the block's last writes would overwrite before it is read.
fn save_overwritten_slots(block: &mut Block) {
    let written: Vec<i32> = moves(&block.last).map(|(to, _)| to).collect();
    let mut end_operands = match &mut block.end {
        End::Branch { condition, .. } => vec![&mut condition.a, &mut condition.b],
        End::Computed { when, offset } => vec![when, offset],
        End::Goto | End::Step(_) => Vec::new(),
    };
    let by_moves = (-i32::from(block.last.popped)..).zip(&mut block.last.pushed);
    let by_end = end_operands.iter_mut().map(|operand| (i32::MAX, &mut **operand));
    // The translator numbers its temporaries from the bottom, and stays well under half way.
    for (temp, (read_at, operand)) in (0..=u8::MAX).rev().map(Operand::Temp).zip(by_moves.chain(by_end)) {
        if let Operand::Slot(depth) = *operand
            && slot_offset(depth) < read_at
            && written.contains(&slot_offset(depth))
        {
            block.insts.push(Inst::Set(temp, Expr::Copy(*operand)));
            *operand = temp;
        }
    }
}
