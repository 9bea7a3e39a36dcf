//! Everything that a running program has.

#![allow(unsafe_code)]

use std::sync::Arc;

use super::convert::Env;
use super::module::{Constant, Module};
use super::object::{Class, Object};
use super::opcode::{LITERALS, Literal, Opcode, TABLE};
use super::scope::{BindingId, Scopes};
use super::string::Str;
use super::value::Value;
use crate::runtime::config::Config;
use crate::runtime::error::RunError;
use crate::runtime::heap::{Collection, Gc, Heap, Tracer, shrink};
use crate::runtime::signal::Signal;

/// A position in [`State::cells`]: first the temporaries, then the literals, then for each entry of
/// the pool its variable and its value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Cell(u32);

impl Cell {
    pub const TEMPORARIES: u32 = 32;
    const POOL: u32 = Self::TEMPORARIES + LITERALS;

    pub fn temporary(index: u32) -> Self {
        debug_assert!(index < Self::TEMPORARIES);
        Self(index)
    }

    pub fn literal(literal: Literal) -> Self {
        Self(Self::TEMPORARIES + literal as u32)
    }

    /// The value of the innermost binding of a name, or [`Value::EMPTY`] if it cannot be read.
    pub fn variable(name: u32) -> Self {
        Self(Self::POOL + 2 * name)
    }

    pub fn constant(index: u32) -> Self {
        Self(Self::POOL + 2 * index + 1)
    }

    pub fn is_variable(self) -> bool {
        self.0
            .checked_sub(Self::POOL)
            .is_some_and(|offset| offset % 2 == 0)
    }
}

/// Where a value on the stack was read from.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Nowhere,
    Variable(BindingId),
    /// The key is a primitive.
    Property {
        base: Value,
        key: Value,
    },
}

#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub value: Value,
    pub place: Place,
}

impl From<Value> for Slot {
    fn from(value: Value) -> Self {
        Self {
            value,
            place: Place::Nowhere,
        }
    }
}

pub(super) struct State {
    pub module: Arc<Module>,
    /// The number of the next instruction.
    pub next: usize,
    pub stack: Vec<Slot>,
    cells: Vec<Value>,
    pub scopes: Scopes,
    pub global: Gc<Object>,
    /// The one-character strings made so far, by code unit.
    pub characters: Vec<Value>,
    pub heap: Heap,
}

impl State {
    pub fn new(
        module: Arc<Module>,
        config: &Config,
        signal: Arc<Signal>,
    ) -> Result<Self, RunError> {
        let mut heap = Heap::new(config, signal);
        let pool = &module.pool;
        let global = Object::new(&mut heap, Class::Global)?;
        let mut cells = Vec::new();
        heap.reserve(&mut cells, Cell::POOL as usize + 2 * pool.len())?;
        cells.resize(Cell::POOL as usize, Value::EMPTY);
        for &(_, _, op) in TABLE {
            if let Opcode::Push(literal) = op {
                cells[Cell::literal(literal).0 as usize] = literal_value(literal, global);
            }
        }
        for constant in pool {
            cells.extend([Value::EMPTY, materialize(constant, &mut heap)?]);
        }
        let scopes = Scopes::new(pool.len(), &heap)?;
        let mut state = Self {
            module,
            next: 0,
            stack: Vec::new(),
            cells,
            scopes,
            global,
            characters: Vec::new(),
            heap,
        };
        for (name, class) in [
            ("Object", Class::ObjectConstructor),
            ("Array", Class::ArrayConstructor),
        ] {
            let (name, function) = (
                Str::from_text(&mut state.heap, name)?,
                Object::new(&mut state.heap, class)?,
            );
            state.set_property(global.into(), name.into(), function.into(), Signal::quiet())?;
        }
        Ok(state)
    }

    #[inline(always)]
    pub fn get(&self, cell: Cell) -> Value {
        self.cells[cell.0 as usize]
    }

    #[inline(always)]
    pub fn set(&mut self, cell: Cell, value: Value) {
        self.cells[cell.0 as usize] = value;
    }

    #[inline(always)]
    pub fn env<'a>(&'a mut self, signal: &'a Signal) -> Env<'a> {
        Env {
            heap: &mut self.heap,
            signal,
        }
    }

    /// The result, once the program has ended.
    pub fn result(&self) -> Value {
        self.stack
            .last()
            .map_or(Value::UNDEFINED, |slot| slot.value)
    }

    /// Collects garbage.
    ///
    /// # Safety
    ///
    /// No value that is held outside `self`, or in a temporary cell, may be used afterwards. So this is
    /// for the time between instructions, outside any block.
    pub unsafe fn collect(&mut self) {
        self.cells[..Cell::TEMPORARIES as usize].fill(Value::EMPTY);
        self.heap.release(
            shrink(&mut self.stack)
                + shrink(&mut self.scopes.open)
                + shrink(&mut self.scopes.declared),
        );
        let mark_roots = |tracer: &mut Tracer| {
            for value in self.cells.iter().chain(&self.characters) {
                value.mark(tracer);
            }
            tracer.mark_each(&self.stack, |slot, tracer| {
                slot.value.mark(tracer);
                if let Place::Property { base, key } = slot.place {
                    base.mark(tracer);
                    key.mark(tracer);
                }
            });
            tracer.mark_each(self.scopes.hidden_values(), Value::mark);
        };
        // SAFETY: these are all the values in `self`; the global object is among the literals. The caller
        // uses no others.
        unsafe { self.heap.collect(Collection::Full, mark_roots) }
    }
}

fn literal_value(literal: Literal, global: Gc<Object>) -> Value {
    match literal {
        Literal::Undefined => Value::UNDEFINED,
        Literal::Null => Value::NULL,
        Literal::True => Value::TRUE,
        Literal::False => Value::FALSE,
        Literal::Zero => 0.0.into(),
        Literal::One => 1.0.into(),
        Literal::NaN => f64::NAN.into(),
        Literal::Infinity => f64::INFINITY.into(),
        Literal::This => global.into(),
    }
}

fn materialize(constant: &Constant, heap: &mut Heap) -> Result<Value, RunError> {
    Ok(match constant {
        Constant::Undefined => Value::UNDEFINED,
        Constant::Null => Value::NULL,
        Constant::Bool(truth) => (*truth).into(),
        Constant::Number(bits) => f64::from_bits(*bits).into(),
        Constant::String(units) => Str::new(heap, &**units)?.into(),
    })
}
