//! Finds a program's blocks and lays them out for the interpreter, in time linear in its size.

use foldhash::HashMap;

use super::op::{Bailout, Branch, COUNT, Cell, Head, Interpreter, NO_BLOCK, Op, Triple};
use crate::vm::hype::block::{
    Block, Condition, End, Expr, Inst, Operand, Point, ends_block, translate,
};
use crate::vm::hype::opcode::{Arith, Opcode, System, Test, instructions_from, jump_target};

/// Each machine has a copy of the scratch words. Past this many, a constant gets none of its own.
const MAX_SCRATCH: usize = 1024;

/// In `heads` while decoding: a block will start here.
const PENDING: u32 = NO_BLOCK - 1;

impl Interpreter {
    pub fn new(code: &[u8]) -> Self {
        let heads = vec![NO_BLOCK; code.len() + 1];
        // The scratch words grow downwards from the variables, so they are gathered in reverse.
        let out = Self {
            ops: Vec::new(),
            scratch: vec![0],
            bailouts: Vec::new(),
            heads,
        };
        let mut decoder = Decoder {
            out,
            pending: Vec::new(),
            cells: HashMap::default(),
            literals: 0,
        };
        decoder.find_starts(code);
        decoder.pending.sort_unstable_by(|a, b| b.cmp(a));
        while let Some(pc) = decoder.pending.pop() {
            let block = translate(code, pc, &[], |pc| decoder.out.heads[pc] != NO_BLOCK);
            decoder.block(pc, &block);
        }
        decoder.link()
    }
}

/// What a scratch word is for. All but constants are reused by every block.
#[derive(PartialEq, Eq, Hash)]
enum Scratch {
    Operand(Operand),
    /// The block's so-manyth constant that has no word of its own.
    Literal(usize),
}

struct Decoder {
    out: Interpreter,
    pending: Vec<usize>,
    cells: HashMap<Scratch, Cell>,
    literals: usize,
}

impl Decoder {
    /// Blocks start at the targets of plain jumps, and wherever the instruction before does not simply
    /// go on. That covers return addresses and jump tables; any other target is stepped from.
    fn find_starts(&mut self, code: &[u8]) {
        self.start_at(0);
        let mut pushed = None;
        for (_, instruction) in instructions_from(code, 0) {
            let is_jump = instruction.op.effects().flow.jumps();
            if ends_block(instruction.op) {
                self.start_at(instruction.next);
            }
            if let Some(offset) = pushed.filter(|_| is_jump) {
                self.start_at(jump_target(code, instruction.next, offset));
            }
            pushed = matches!(instruction.op, Opcode::Push(_)).then_some(instruction.literal);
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
                Op::Goto(next) | Op::Resize { next, .. } => resolve(next),
                Op::IfLess(x) | Op::IfLessSigned(x) | Op::IfEqual(x) | Op::CountIfLess(x) => {
                    resolve(&mut x.then);
                    resolve(&mut x.otherwise);
                }
                Op::Head(_)
                | Op::Peek(..)
                | Op::Poke { .. }
                | Op::Copy { .. }
                | Op::Literal { .. }
                | Op::Add(_)
                | Op::Sub(_)
                | Op::Mul(_)
                | Op::And(_)
                | Op::Or(_)
                | Op::Xor(_)
                | Op::Shift { .. }
                | Op::Mod(..)
                | Op::Div(..)
                | Op::DivSigned(..)
                | Op::Less(..)
                | Op::LessSigned(..)
                | Op::Equal(..)
                | Op::Load(..)
                | Op::Store(..)
                | Op::Computed { .. }
                | Op::Step(_) => {}
            }
        }
        self.out.scratch.reverse();
        self.out
    }

    fn block(&mut self, pc: usize, block: &Block) {
        let (cost, variables) = (block.last.cost, block.variables);
        let (toll, gate) = (u32::from(cost).into(), u32::MAX.into());
        self.literals = 0;
        self.out.heads[pc] = self.out.ops.len() as u32;
        self.out.ops.push(Op::Head(Head {
            cost,
            pc: pc as u32,
            variables,
            toll,
            gate,
        }));
        self.peek(pc, block);
        for inst in &block.insts {
            let op = self.inst(inst, cost);
            self.out.ops.push(op);
        }
        self.poke(&block.last);
        let op = self.end(block.end, block.last.pc);
        self.out.ops.push(op);
    }

    /// Copies the slots that the block uses into scratch words. The deepest that it reaches is always
    /// among them and comes first, since that is what checks the depth of the stack.
    fn peek(&mut self, pc: usize, block: &Block) {
        let Some(deepest) = block.reach.checked_sub(1) else {
            return;
        };
        let in_points = block
            .insts
            .iter()
            .filter_map(Inst::fail)
            .flat_map(|point| point.pushed.iter().copied());
        let used: Vec<_> = block
            .computed_with()
            .chain(in_points)
            .chain(writes(&block.last).map(|w| w.1))
            .collect();
        let depths: Vec<_> = (0..=deepest)
            .rev()
            .filter(|&d| d == deepest || used.contains(&Operand::Slot(d)))
            .collect();
        let bailout = self.bailout(
            &Point {
                pc,
                ..Point::default()
            },
            block.last.cost,
        );
        for pair in depths.chunks(2) {
            let depths = [pair[pair.len() - 1], pair[0]];
            let to = depths.map(|depth| self.cell(Operand::Slot(depth)));
            self.out.ops.push(Op::Peek(depths, to, bailout));
        }
    }

    /// Brings the stack to `last`.
    fn poke(&mut self, last: &Point) {
        let growth = last.pushed.len() as i8 - last.popped as i8;
        let mut writes: Vec<_> = writes(last)
            .map(|(offset, value)| (offset, self.cell(value)))
            .collect();
        if writes.is_empty() && growth != 0 {
            // The stack only shrinks, so the word past its end is free to be written.
            writes.push((0, COUNT));
        }
        let mut pairs = writes.chunks(2).peekable();
        while let Some(pair) = pairs.next() {
            let (offsets, from) = (
                [pair[0].0, pair[pair.len() - 1].0],
                [pair[0].1, pair[pair.len() - 1].1],
            );
            self.out.ops.push(Op::Poke {
                offsets,
                growth: if pairs.peek().is_none() { growth } else { 0 },
                from,
            });
        }
    }

    fn inst(&mut self, inst: &Inst, cost: u8) -> Op {
        let bailout = inst
            .fail()
            .map_or(u32::MAX, |point| self.bailout(point, cost));
        match *inst {
            Inst::Store(ref at, value) => {
                Op::Store(self.triple(value, at.base, at.offset), bailout)
            }
            Inst::Set(to, Expr::Load(ref at)) => {
                Op::Load(self.triple(to, at.base, at.offset), bailout)
            }
            Inst::Set(to, Expr::Copy(from)) => Op::Copy {
                to: self.cell(to),
                from: self.cell(from),
            },
            Inst::Set(
                to,
                Expr::Compare(Condition {
                    test,
                    negated,
                    a,
                    b,
                }),
            ) => match test {
                Test::Less => Op::Less(negated, self.triple(to, a, b)),
                Test::LessSigned => Op::LessSigned(negated, self.triple(to, a, b)),
                Test::Equal => Op::Equal(negated, self.triple(to, a, b)),
            },
            Inst::Set(to, Expr::Arith(Arith::Div, a, Operand::Const(b), _))
                if b.is_power_of_two() =>
            {
                Op::Shift {
                    bits: b.trailing_zeros() as u8,
                    to: self.cell(to),
                    a: self.cell(a),
                }
            }
            Inst::Set(to, Expr::Arith(arith, a, b, _)) => {
                let triple = self.triple(to, a, b);
                match arith {
                    Arith::Add => Op::Add(triple),
                    Arith::Sub => Op::Sub(triple),
                    Arith::Mul => Op::Mul(triple),
                    Arith::And => Op::And(triple),
                    Arith::Or => Op::Or(triple),
                    Arith::Xor => Op::Xor(triple),
                    Arith::Mod => Op::Mod(triple, bailout),
                    Arith::Div => Op::Div(triple, bailout),
                    Arith::DivSigned => Op::DivSigned(triple, bailout),
                }
            }
        }
    }

    fn end(&mut self, end: End, pc: usize) -> Op {
        match end {
            End::Goto => Op::Goto(self.start_at(pc)),
            End::Step(system @ (System::Reserve | System::Discard)) => Op::Resize {
                grows: system == System::Reserve,
                pc: pc as u32,
                next: self.start_at(pc + 1),
            },
            End::Step(System::Read(_) | System::Print(_) | System::Halt) => Op::Step(pc as u32),
            End::Computed { when, offset } => Op::Computed {
                when: self.cell(when),
                offset: self.cell(offset),
                next: pc as u32,
            },
            End::Branch {
                condition:
                    Condition {
                        test,
                        negated,
                        a,
                        b,
                    },
                target,
            } => {
                let (taken, next) = (self.start_at(target), self.start_at(pc));
                let (then, otherwise) = if negated {
                    (next, taken)
                } else {
                    (taken, next)
                };
                let branch = Branch {
                    a: self.cell(a),
                    b: self.cell(b),
                    then,
                    otherwise,
                };
                match test {
                    Test::Less if self.take_increment(branch.a) => Op::CountIfLess(branch),
                    Test::Less => Op::IfLess(branch),
                    Test::LessSigned => Op::IfLessSigned(branch),
                    Test::Equal => Op::IfEqual(branch),
                }
            }
        }
    }

    /// Removes the last operation if it adds one to `counter`.
    fn take_increment(&mut self, counter: Cell) -> bool {
        let one = self
            .cells
            .get(&Scratch::Operand(Operand::Const(1)))
            .copied();
        let counts = |op: &mut Op| matches!(*op, Op::Add(x) if (x.to, x.a, Some(x.b)) == (counter, counter, one));
        self.out.ops.pop_if(counts).is_some()
    }

    fn bailout(&mut self, point: &Point, block_cost: u8) -> u32 {
        let pushed = point
            .pushed
            .iter()
            .map(|&operand| self.cell(operand))
            .collect();
        let (pc, refund) = (point.pc as u32, block_cost - point.cost);
        self.out.bailouts.push(Bailout {
            pc,
            refund,
            popped: point.popped,
            pushed,
        });
        self.out.bailouts.len() as u32 - 1
    }

    fn triple(&mut self, to: Operand, a: Operand, b: Operand) -> Triple {
        Triple {
            to: self.cell(to),
            a: self.cell(a),
            b: self.cell(b),
        }
    }

    /// Where an operand is found by the next operation.
    fn cell(&mut self, operand: Operand) -> Cell {
        let key = Scratch::Operand(operand);
        match operand {
            Operand::Var(index) => Cell(index as i32),
            Operand::Count => COUNT,
            Operand::Const(value)
                if self.out.scratch.len() >= MAX_SCRATCH && !self.cells.contains_key(&key) =>
            {
                self.literals += 1;
                let to = self.scratch(Scratch::Literal(self.literals), 0);
                self.out.ops.push(Op::Literal {
                    to,
                    bytes: value.to_ne_bytes(),
                });
                to
            }
            Operand::Const(value) => self.scratch(key, value),
            Operand::Slot(_) | Operand::Temp(_) => self.scratch(key, 0),
        }
    }

    fn scratch(&mut self, key: Scratch, value: u64) -> Cell {
        *self.cells.entry(key).or_insert_with(|| {
            self.out.scratch.push(value);
            Cell(-(self.out.scratch.len() as i32))
        })
    }
}

/// The values to write, each at an offset from the end of the stack, to bring the stack to `point`.
fn writes(point: &Point) -> impl Iterator<Item = (i8, Operand)> {
    let is_in_place = |&(offset, value): &(i8, Operand)| {
        offset < 0 && value == Operand::Slot((-1 - offset) as u8)
    };
    (-(point.popped as i8)..)
        .zip(point.pushed.iter().copied())
        .filter(move |write| !is_in_place(write))
}
