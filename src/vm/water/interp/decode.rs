//! From stack code to blocks, by running it once on a stack of cell names.

use super::op::{Blocks, Checkpoint, Edge, MAX_PENDING, NO_BLOCK, Op, Origin, Pending, Triple};
use crate::vm::water::module::Instruction;
use crate::vm::water::object::Class;
use crate::vm::water::opcode::{Arith, Binary, Literal, Opcode, Pops, Test};
use crate::vm::water::state::Cell;

/// A block is only entered with fuel for all of it, so a long one would be stepped too often.
const MAX_BLOCK_INSTRUCTIONS: usize = 64;
/// The most temporaries that one instruction takes: two inputs and a result.
const TEMPORARIES_PER_INSTRUCTION: u32 = 3;

impl Blocks {
    pub fn decode(code: &[Instruction]) -> Self {
        let plain_targets = targets(code, |index| code[index].target());
        let threaded: Vec<_> = (0..code.len())
            .map(|index| threaded(code, index, &plain_targets))
            .collect();
        let is_target = targets(code, |index| {
            threaded[index]
                .map(|target| target as usize)
                .or(code[index].target())
        });
        let blocks = Self {
            entries: vec![NO_BLOCK; code.len() + 1],
            ..Self::default()
        };
        let mut decoder = Decoder {
            code,
            threaded,
            is_target,
            blocks,
            next: 0,
            stack: Vec::new(),
            peeked: 0,
            temporaries: 0,
            reads: Vec::new(),
        };
        while decoder.next < code.len() {
            decoder.block();
        }
        // Running off the end enters an empty block.
        decoder.begin_block();
        decoder.emit(Op::GiveUp);
        decoder.blocks.linked()
    }

    /// Turns the edges' instruction numbers into operation numbers.
    fn linked(mut self) -> Self {
        for op in &mut self.ops {
            if let Some(edge) = op.edge_mut() {
                edge.target = self.entries[edge.target as usize];
            }
        }
        self
    }
}

/// By instruction: whether a jump leads there. The end counts as such a place.
fn targets(code: &[Instruction], target: impl Fn(usize) -> Option<usize>) -> Vec<bool> {
    let mut is_target = vec![false; code.len() + 1];
    for target in (0..code.len()).filter_map(target).chain([code.len()]) {
        is_target[target] = true;
    }
    is_target
}

/// In `if (a || b)`, a jump that peeks at `a` goes to one that pops it, or else a `Pop` follows. Either
/// way, two instructions pop the value. This gives where the pair of jumps ends up.
fn threaded(code: &[Instruction], index: usize, is_target: &[bool]) -> Option<u32> {
    let [
        Instruction {
            op: Opcode::JumpIf(truth, Pops::Never),
            operand,
            ..
        },
        Instruction {
            op: Opcode::Pop, ..
        },
        ..,
    ] = code[index..]
    else {
        return None;
    };
    let second = code
        .get(operand as usize)
        .filter(|_| !is_target[index + 1])?;
    let Opcode::JumpIf(second_truth, Pops::Always) = second.op else {
        return None;
    };
    Some(if second_truth == truth {
        second.operand
    } else {
        operand + 1
    })
}

struct Decoder<'a> {
    code: &'a [Instruction],
    /// By instruction: what [`threaded`] gives.
    threaded: Vec<Option<u32>>,
    is_target: Vec<bool>,
    blocks: Blocks,
    /// The first instruction that is not yet decoded.
    next: usize,
    stack: Vec<Pending>,
    /// How many slots of the real stack have been taken onto `stack`.
    peeked: u32,
    /// Each is written once in a block, so that checkpoints can rely on it.
    temporaries: u32,
    /// The `Get`s since the last checkpoint whose values are not copied, with their positions. One that
    /// turns out to be the target of an assignment is taken back.
    reads: Vec<(Cell, usize)>,
}

impl Pending {
    fn plain(value: Cell) -> Self {
        Self {
            value,
            origin: Origin::Nowhere,
        }
    }

    /// Whether it would be another slot after a variable had changed.
    fn reads_variable(&self) -> bool {
        let in_place = matches!(self.origin, Origin::Property { base, key } if base.is_variable() || key.is_variable());
        in_place || self.value.is_variable()
    }
}

impl Decoder<'_> {
    fn begin_block(&mut self) -> usize {
        let (enter, first) = (self.blocks.ops.len(), self.next as u32);
        (self.peeked, self.temporaries) = (0, 0);
        self.stack.clear();
        self.blocks.entries[self.next] = enter as u32;
        self.checkpoint();
        self.emit(Op::Enter { first, end: first });
        enter
    }

    fn block(&mut self) {
        let (first, enter) = (self.next, self.begin_block());
        while self.instruction() {
            let is_full = self.next - first >= MAX_BLOCK_INSTRUCTIONS
                || self.temporaries + TEMPORARIES_PER_INSTRUCTION > Cell::TEMPORARIES;
            if is_full || self.is_target[self.next] {
                self.spill();
                break;
            }
        }
        self.blocks.ops[enter] = Op::Enter {
            first: first as u32,
            end: self.next as u32,
        };
    }

    /// Decodes the next instruction, and says whether the block can go on after it.
    fn instruction(&mut self) -> bool {
        let Instruction { op, operand, .. } = self.code[self.next];
        let is_popped = self
            .code
            .get(self.next + 1)
            .is_some_and(|next| next.op == Opcode::Pop)
            && !self.is_target[self.next + 1];
        let consumed = if op == Opcode::Store && !is_popped {
            0
        } else {
            op.effects().inputs
        };
        self.prepare(op, consumed);
        self.next += 1;
        match op {
            Opcode::Binary(operator) => self.binary(operator),
            Opcode::Unary(operator) => {
                let (a, to) = (self.pop().value, self.temporary());
                self.produce(to, Op::Unary { operator, to, a });
            }
            Opcode::Push(literal) => self.stack.push(Pending::plain(Cell::literal(literal))),
            Opcode::Load | Opcode::LoadString => {
                self.stack.push(Pending::plain(Cell::constant(operand)))
            }
            Opcode::NewArray | Opcode::NewObject => {
                let (class, to) = (
                    if op == Opcode::NewArray {
                        Class::Array
                    } else {
                        Class::Plain
                    },
                    self.temporary(),
                );
                self.produce(to, Op::New { class, to });
            }
            Opcode::Pop => {
                let value = self.pop().value;
                self.check(value);
            }
            Opcode::Dup => {
                let value = self.top();
                self.reads.retain(|&(read, _)| read != value);
                self.stack.push(Pending::plain(value));
            }
            Opcode::Property => {
                let key = self.pop().value;
                self.property(key);
            }
            Opcode::NamedProperty => self.property(Cell::constant(operand)),
            Opcode::Named => self.stack.push(Pending {
                value: Cell::variable(operand),
                origin: Origin::Variable(operand),
            }),
            Opcode::Assign => return self.assign(),
            Opcode::Store => {
                let value = if is_popped {
                    self.pop().value
                } else {
                    self.top()
                };
                self.next += usize::from(is_popped);
                self.commit(Op::Store {
                    name: operand,
                    value,
                });
            }
            Opcode::Declare(declaration) => self.commit(Op::Declare(declaration, operand)),
            Opcode::InitConst => {
                let value = self.pop().value;
                self.commit(Op::InitConst {
                    name: operand,
                    value,
                });
            }
            Opcode::BlockIn => self.commit(Op::BlockIn),
            Opcode::BlockOut => self.commit(Op::BlockOut),
            Opcode::JumpIf(truth, pops) => match self.threaded[self.next - 1] {
                Some(target) => {
                    self.next += 1;
                    self.jump_if(truth, Pops::Always, target);
                }
                None => self.jump_if(truth, pops, operand),
            },
            Opcode::Jump => {
                self.spill();
                self.emit(Op::Jump(self.edge(operand)));
                return false;
            }
            // These are too rare to need a fast form.
            Opcode::Return | Opcode::FunctionIn => {
                self.emit(Op::GiveUp);
                return false;
            }
        }
        true
    }

    /// Makes the instruction's inputs pending, and room for its result. If it has an effect, no slot
    /// that outlives it may stand for a variable, which could change or be found unreadable too late.
    fn prepare(&mut self, op: Opcode, consumed: usize) {
        let is_at_risk = op.effects().writes
            && self
                .stack
                .iter()
                .rev()
                .skip(consumed)
                .any(Pending::reads_variable);
        if is_at_risk || self.stack.len() == MAX_PENDING {
            self.spill();
            self.checkpoint();
        }
        while self.stack.len() < op.effects().inputs {
            let (depth, to) = (self.peeked, self.temporary());
            self.emit(Op::Peek { depth, to });
            self.stack.insert(
                0,
                Pending {
                    value: to,
                    origin: Origin::Stack(depth),
                },
            );
            self.peeked += 1;
        }
    }

    fn binary(&mut self, operator: Binary) {
        let (b, a, to) = (self.pop().value, self.pop().value, self.temporary());
        let cells = Triple { to, a, b };
        let op = match operator {
            Binary::Arith(Arith::Add) => Op::Add(cells),
            Binary::Arith(Arith::Sub) => Op::Sub(cells),
            Binary::Arith(Arith::Mul) => Op::Mul(cells),
            Binary::Arith(arith) => Op::Arith(arith, cells),
            Binary::Test(_) | Binary::And | Binary::Or => Op::Binary(operator, cells),
        };
        self.produce(to, op);
    }

    fn property(&mut self, key: Cell) {
        let (base, to) = (self.pop().value, self.temporary());
        self.reads.push((to, self.blocks.ops.len()));
        self.emit(Op::Get(Triple {
            to,
            a: base,
            b: key,
        }));
        self.stack.push(Pending {
            value: to,
            origin: Origin::Property { base, key },
        });
    }

    fn assign(&mut self) -> bool {
        let (value, target) = (self.pop().value, self.pop());
        if let Some(&(_, unused)) = self.reads.iter().find(|&&(read, _)| read == target.value) {
            self.blocks.ops.remove(unused);
            self.blocks.retreats.remove(unused);
        }
        self.commit(match target.origin {
            Origin::Nowhere => Op::GiveUp,
            Origin::Variable(name) => Op::Store { name, value },
            Origin::Property { base, key } => Op::Set { base, key, value },
            Origin::Stack(depth) => Op::Assign { depth, value },
        });
        !matches!(target.origin, Origin::Nowhere)
    }

    /// The block goes on where the jump is not taken. Where it is, the stack must be real.
    fn jump_if(&mut self, truth: bool, pops: Pops, target: u32) {
        let (value, edge) = (self.top(), self.edge(target));
        if self.stack.len() == 1 && self.peeked == 0 && pops != Pops::Never {
            let tested = self.pop();
            self.reads.clear();
            let op = self.take_test(value).map(|(test, a, b)| Op::JumpIfTest {
                truth,
                test,
                a,
                b,
                edge,
            });
            self.emit(op.unwrap_or(Op::JumpIf { truth, value, edge }));
            let untaken = Pending::plain(Cell::literal(if truth {
                Literal::False
            } else {
                Literal::True
            }));
            self.stack
                .extend((pops == Pops::IfTaken).then_some(if op.is_some() {
                    untaken
                } else {
                    tested
                }));
            return;
        }
        // Nothing may give up between the spill and the next checkpoint.
        self.check(value);
        self.stack.pop_if(|_| pops == Pops::Always);
        self.spill();
        self.emit(if pops == Pops::IfTaken {
            Op::PopAndJumpIf { truth, value, edge }
        } else {
            Op::JumpIf { truth, value, edge }
        });
        self.checkpoint();
    }

    /// Takes back the last operation, if it is the test that gave `result`.
    fn take_test(&mut self, result: Cell) -> Option<(Test, Cell, Cell)> {
        let &Op::Binary(Binary::Test(test), Triple { to, a, b }) = self.blocks.ops.last()? else {
            return None;
        };
        (to == result).then(|| {
            self.blocks.ops.pop();
            self.blocks.retreats.pop();
            (test, a, b)
        })
    }

    fn edge(&self, target: u32) -> Edge {
        Edge {
            target,
            skipped: self.next as u32,
        }
    }

    fn top(&self) -> Cell {
        self.stack.last().expect("the inputs are pending").value
    }

    fn pop(&mut self) -> Pending {
        self.stack.pop().expect("the inputs are pending")
    }

    fn temporary(&mut self) -> Cell {
        self.temporaries += 1;
        Cell::temporary(self.temporaries - 1)
    }

    fn check(&mut self, value: Cell) {
        if value.is_variable() {
            self.emit(Op::Check(value));
        }
    }

    fn emit(&mut self, op: Op) {
        self.emit_with(op, self.blocks.checkpoints.len() - 1);
    }

    fn emit_with(&mut self, op: Op, retreat: usize) {
        self.blocks.ops.push(op);
        self.blocks.retreats.push(retreat as u32);
    }

    fn produce(&mut self, result: Cell, op: Op) {
        self.emit(op);
        self.stack.push(Pending::plain(result));
    }

    /// Emits an operation with an effect, which must not be repeated.
    fn commit(&mut self, op: Op) {
        self.emit(op);
        self.checkpoint();
    }

    /// Records the state before the next instruction. Slots that were only looked at stay as they are.
    fn checkpoint(&mut self) {
        self.reads.clear();
        let untouched = self
            .stack
            .iter()
            .take_while(|slot| matches!(slot.origin, Origin::Stack(_)))
            .count();
        let first = self.blocks.pending.len() as u32;
        self.blocks.pending.extend(&self.stack[untouched..]);
        let pushed = first..self.blocks.pending.len() as u32;
        self.blocks.checkpoints.push(Checkpoint {
            instruction: self.next as u32,
            popped: self.peeked - untouched as u32,
            pushed,
        });
    }

    /// Makes the stack real. A checkpoint must follow before anything else may give up.
    fn spill(&mut self) {
        if self.peeked > 0 || !self.stack.is_empty() {
            let last = self.blocks.checkpoints.len() - 1;
            self.checkpoint();
            self.emit_with(Op::Spill(last as u32 + 1), last);
            self.stack.clear();
            self.peeked = 0;
        }
    }
}
