//! The loop over operations. Here `None` always means giving up.

use std::slice;

use super::op::{Blocks, Checkpoint, Edge, MAX_PENDING, NO_BLOCK, Op, Origin, Pending, Triple};
use crate::runtime::heap::Gc;
use crate::runtime::signal::Signal;
use crate::vm::water::object::{Class, Object};
use crate::vm::water::opcode::{Arith, Binary, Test, Unary};
use crate::vm::water::state::{Cell, Place, Slot, State};
use crate::vm::water::value::Value;

/// Where the loop is.
struct Cursor<'a> {
    ops: &'a [Op],
    signal: &'a Signal,
    /// The operations from the next one on.
    rest: slice::Iter<'a, Op>,
    fuel: u64,
    /// The instructions before this one are paid for.
    paid: u32,
}

impl Cursor<'_> {
    /// Pays for the block whose `Enter` was just fetched.
    #[inline(always)]
    fn enter(&mut self, first: u32, end: u32) -> Option<()> {
        self.paid = first;
        self.fuel = self
            .fuel
            .checked_sub((end - first).into())
            .filter(|_| !self.signal.is_raised())?;
        self.paid = end;
        Some(())
    }

    /// Enters the edge's block at once, which saves a dispatch.
    #[inline(always)]
    fn follow_if(&mut self, is_taken: bool, edge: Edge) -> Option<()> {
        if !is_taken {
            return Some(());
        }
        self.rest = self.ops[edge.target as usize..].iter();
        let Some(&Op::Enter { first, end }) = self.rest.next() else {
            unreachable!("an edge leads to a block")
        };
        self.fuel += u64::from(self.paid - edge.skipped);
        self.enter(first, end)
    }
}

impl Blocks {
    /// Runs blocks for as long as it can, if one starts at the next instruction.
    #[inline]
    pub fn run(&self, state: &mut State, fuel: &mut u64, signal: &Signal) {
        let entry = self.entries[state.next];
        if entry != NO_BLOCK && state.heap.reserve(&mut state.stack, MAX_PENDING).is_ok() {
            *fuel = self.run_from(entry as usize, *fuel, state, signal);
        }
    }

    /// Returns the fuel that is left.
    #[inline(never)]
    fn run_from(&self, at: usize, fuel: u64, state: &mut State, signal: &Signal) -> u64 {
        let mut cursor = Cursor {
            ops: &self.ops,
            signal,
            rest: self.ops[at..].iter(),
            fuel,
            paid: 0,
        };
        loop {
            let op = cursor.rest.next().expect("the last operation gives up");
            if self.perform(op, &mut cursor, state, signal).is_none() {
                break;
            }
        }
        let failed = self.ops.len() - cursor.rest.len() - 1;
        let checkpoint = &self.checkpoints[self.retreats[failed] as usize];
        self.restore(checkpoint, state);
        state.next = checkpoint.instruction as usize;
        cursor.fuel + u64::from(cursor.paid - checkpoint.instruction)
    }

    #[inline(always)]
    fn perform(
        &self,
        op: &Op,
        cursor: &mut Cursor<'_>,
        state: &mut State,
        signal: &Signal,
    ) -> Option<()> {
        match *op {
            Op::Enter { first, end } => cursor.enter(first, end)?,
            Op::GiveUp => return None,
            Op::Add(cells) => state.arith(Arith::Add, cells, signal)?,
            Op::Sub(cells) => state.arith(Arith::Sub, cells, signal)?,
            Op::Mul(cells) => state.arith(Arith::Mul, cells, signal)?,
            Op::Arith(arith, cells) => state.arith(arith, cells, signal)?,
            Op::Binary(operator, Triple { to, a, b }) => {
                let result = match operator {
                    Binary::Test(test) => state.test(test, a, b, signal)?.into(),
                    Binary::Arith(_) | Binary::And | Binary::Or => {
                        state.any_binary(operator, a, b, signal)?
                    }
                };
                state.set(to, result);
            }
            Op::Unary { operator, to, a } => {
                let result = state.unary(operator, a, signal)?;
                state.set(to, result);
            }
            Op::New { class, to } => {
                state.may_allocate(signal)?;
                let object = Object::new(&mut state.heap, class).ok()?;
                state.set(to, object.into());
            }
            Op::Get(Triple { to, a, b }) => {
                let value = state
                    .quick_get(a, b)
                    .or_else(|| state.any_get(a, b, signal))?;
                state.set(to, value);
            }
            Op::Set { base, key, value } => {
                let value = state.get(value).present()?;
                state
                    .quick_set(base, key, value)
                    .or_else(|| state.any_set(base, key, value, signal))?;
            }
            Op::Store { name, value } => {
                let value = state
                    .get(value)
                    .present()
                    .filter(|_| state.scopes.is_mutable(name))?;
                state.set(Cell::variable(name), value);
            }
            Op::Check(variable) => _ = state.get(variable).present()?,
            Op::Peek { depth, to } => {
                state.set(to, state.stack.iter().nth_back(depth as usize)?.value)
            }
            Op::Assign { depth, value } => {
                state.may_allocate(signal)?;
                let place = state.stack.iter().nth_back(depth as usize)?.place;
                state
                    .assign(place, state.get(value).present()?, signal)
                    .ok()?;
            }
            Op::Spill(checkpoint) => self.spill(&self.checkpoints[checkpoint as usize], state)?,
            Op::Declare(declaration, name) => state.declare(declaration, name).ok()?,
            Op::InitConst { name, value } => state
                .initialize_constant(name, state.get(value).present()?)
                .ok()?,
            Op::BlockIn => state.enter_block().ok()?,
            Op::BlockOut => state.leave_block().ok()?,
            Op::Jump(edge) => cursor.follow_if(true, edge)?,
            Op::JumpIf { truth, value, edge } => {
                cursor.follow_if(state.get(value).present()?.is_truthy() == truth, edge)?
            }
            Op::PopAndJumpIf { truth, value, edge } => {
                let is_taken = state.get(value).is_truthy() == truth;
                state.stack.pop_if(|_| is_taken);
                cursor.follow_if(is_taken, edge)?;
            }
            Op::JumpIfTest {
                truth,
                test,
                a,
                b,
                edge,
            } => cursor.follow_if(state.test(test, a, b, signal)? == truth, edge)?,
        }
        Some(())
    }

    fn slots(&self, checkpoint: &Checkpoint) -> &[Pending] {
        &self.pending[checkpoint.pushed.start as usize..checkpoint.pushed.end as usize]
    }

    fn spill(&self, checkpoint: &Checkpoint, state: &mut State) -> Option<()> {
        self.slots(checkpoint)
            .iter()
            .try_for_each(|slot| state.get(slot.value).present().map(drop))?;
        state.heap.reserve(&mut state.stack, 2 * MAX_PENDING).ok()?;
        self.restore(checkpoint, state);
        Some(())
    }

    fn restore(&self, checkpoint: &Checkpoint, state: &mut State) {
        state
            .stack
            .truncate(state.stack.len() - checkpoint.popped as usize);
        for slot in self.slots(checkpoint) {
            let place = match slot.origin {
                Origin::Variable(name) => Place::Variable(state.scopes.innermost(name)),
                Origin::Property { base, key } => Place::Property {
                    base: state.get(base),
                    key: state.get(key),
                },
                Origin::Nowhere | Origin::Stack(_) => Place::Nowhere,
            };
            state.stack.push(Slot {
                value: state.get(slot.value),
                place,
            });
        }
    }
}

impl State {
    /// Guards all work that may allocate or take long.
    #[inline(always)]
    fn may_allocate(&self, signal: &Signal) -> Option<()> {
        (!self.heap.is_due() && !signal.is_raised()).then_some(())
    }

    #[inline(always)]
    fn numbers(&self, a: Cell, b: Cell) -> Option<(f64, f64)> {
        Some((self.get(a).as_number()?, self.get(b).as_number()?))
    }

    #[inline(always)]
    fn arith(&mut self, arith: Arith, Triple { to, a, b }: Triple, signal: &Signal) -> Option<()> {
        let result = match self.numbers(a, b) {
            Some((a, b)) => Value::computed(arith.on_numbers(a, b)),
            None => self.any_binary(Binary::Arith(arith), a, b, signal)?,
        };
        self.set(to, result);
        Some(())
    }

    #[inline(always)]
    fn test(&mut self, test: Test, a: Cell, b: Cell, signal: &Signal) -> Option<bool> {
        let answer = self.numbers(a, b).and_then(|(a, b)| test.on_ordered(a, b));
        answer.or_else(|| Some(self.any_binary(Binary::Test(test), a, b, signal)? == Value::TRUE))
    }

    #[cold]
    #[inline(never)]
    fn any_binary(&mut self, operator: Binary, a: Cell, b: Cell, signal: &Signal) -> Option<Value> {
        self.may_allocate(signal)?;
        let (a, b) = (self.get(a).present()?, self.get(b).present()?);
        self.env(signal).binary(operator, a, b).ok()
    }

    #[inline(never)]
    fn unary(&mut self, operator: Unary, a: Cell, signal: &Signal) -> Option<Value> {
        self.may_allocate(signal)?;
        let a = self.get(a).present()?;
        self.env(signal).unary(operator, a).ok()
    }

    /// A stored property of an ordinary object, by a key that needs no converting.
    #[inline(always)]
    fn quick_get(&self, base: Cell, key: Cell) -> Option<Value> {
        let (object, key) = (self.ordinary_object(base)?, self.get(key));
        match key.as_string() {
            Some(name) => object.properties.borrow_mut().stored(name).copied(),
            None => Some(
                object
                    .elements
                    .borrow()
                    .get(key.as_index()?)
                    .unwrap_or(Value::UNDEFINED),
            ),
        }
    }

    #[inline(always)]
    fn quick_set(&self, base: Cell, key: Cell, value: Value) -> Option<()> {
        let (object, key) = (self.ordinary_object(base)?, self.get(key));
        match key.as_string() {
            Some(name) => object
                .properties
                .borrow_mut()
                .stored(name)
                .map(|old| *old = value),
            None => object
                .elements
                .borrow_mut()
                .set(key.as_index()?, value, &self.heap)
                .ok(),
        }
    }

    #[inline(always)]
    fn ordinary_object(&self, cell: Cell) -> Option<Gc<Object>> {
        self.get(cell)
            .as_object()
            .filter(|object| object.class != Class::Global)
    }

    /// A place must remember a key that is an object by its text, which only a single step does.
    #[inline(never)]
    fn any_get(&mut self, base: Cell, key: Cell, signal: &Signal) -> Option<Value> {
        self.may_allocate(signal)?;
        let key = self
            .get(key)
            .present()
            .filter(|key| key.as_object().is_none())?;
        Some(
            self.get_property(self.get(base).present()?, key, signal)
                .ok()?
                .0,
        )
    }

    /// The property may not have been read, so what the read would have refused is refused here.
    #[inline(never)]
    fn any_set(&mut self, base: Cell, key: Cell, value: Value, signal: &Signal) -> Option<()> {
        self.may_allocate(signal)?;
        let key = self
            .get(key)
            .present()
            .filter(|key| key.as_object().is_none())?;
        self.set_property(self.get(base).as_object()?.into(), key, value, signal)
            .ok()
    }
}
