//! A function as one instance runs it: what a call needs at hand, and the inline caches.

use std::cell::Cell;
use std::sync::Arc;

use super::site::Site;
use crate::runtime::heap::{Trace, Tracer};
use crate::vm::mini::bytecode::script::{Pc, VariableKind};
use crate::vm::mini::code::script::{Function, Op, SelfUse, Unit};
use crate::vm::mini::exec::NativeEntry;
use crate::vm::mini::value::{Link, Value};

/// The address of one of a function's `Op`s.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub(crate) struct Position(usize);

impl Position {
    #[inline(always)]
    pub fn of(op: *const Op) -> Self {
        Self(op.expose_provenance())
    }

    #[inline(always)]
    pub fn as_ptr(self) -> *const Op {
        std::ptr::with_exposed_provenance(self.0)
    }
}

/// It is made when the instance first calls the function, and lives as long as the instance.
#[repr(C)]
pub(crate) struct Routine {
    pub entry: Position,
    /// How many registers a frame has.
    pub size: u32,
    /// How many registers the receiver and the arguments may fill.
    pub incoming: u32,
    /// The register of `super`, if it has one.
    pub super_register: Option<u32>,
    pub self_use: SelfUse,
    /// For its calls and for each of its loops: how many more visits may pass before the JIT is asked.
    pub countdowns: Box<[Cell<u32>]>,
    pub native: NativeEntry,
    /// What its variables start as.
    pub fresh: Box<[Value]>,
    pub sites: Box<[Site]>,
    pub links: Box<[Link]>,
    unit: Arc<Unit>,
    index: usize,
}

impl Trace for Routine {
    /// Defaults are kept alive by the instance's table of constants, and caches are weak.
    const IS_LEAF: bool = true;

    fn trace(&self, _: &mut Tracer) {}

    fn owned_bytes(&self) -> usize {
        size_of_val(&*self.countdowns)
            + size_of_val(&*self.fresh)
            + size_of_val(&*self.sites)
            + size_of_val(&*self.links)
    }
}

impl Routine {
    /// `stand_in` is its first native code, and `default` gives the value of a constant.
    pub fn new(
        unit: &Arc<Unit>,
        index: usize,
        stand_in: usize,
        default: impl Fn(u32) -> Value,
    ) -> Self {
        let function = unit.function(index);
        let (source, decoded, self_use) =
            (function.source(), function.decoded(), function.self_use());
        let fresh = source.variables.iter().map(|variable| match variable.kind {
            VariableKind::Parameter(constant) => default(constant),
            VariableKind::Assigned | VariableKind::Scope => Value::NULL,
            VariableKind::Receiver | VariableKind::Super | VariableKind::Optional => Value::ABSENT,
        });
        let parameters = source.parameters().count() as u32;
        Self {
            entry: Position::of(decoded.ops.as_ptr()),
            size: function.size(),
            incoming: parameters + u32::from(self_use == SelfUse::Receiver),
            super_register: source.register_of(VariableKind::Super),
            self_use,
            countdowns: vec![Cell::new(0); 1 + decoded.loops.len()].into(),
            native: NativeEntry {
                code: Cell::new(stand_in),
                table: Cell::new(0),
                function: function.id(),
                most_arguments: [
                    parameters,
                    parameters - u32::from(self_use == SelfUse::Parameter),
                ],
            },
            fresh: fresh.collect(),
            sites: decoded
                .sites
                .iter()
                .map(|&name| Site::new(unit.constant(name)))
                .collect(),
            links: decoded.links.iter().map(|_| Link::default()).collect(),
            unit: Arc::clone(unit),
            index,
        }
    }

    #[inline]
    pub fn function(&self) -> Function<'_> {
        self.unit.function(self.index)
    }

    #[inline]
    pub fn position(&self, pc: Pc) -> Position {
        let index = self.function().decoded().op_at[pc as usize] as usize;
        Position(self.entry.0 + index * size_of::<Op>())
    }

    /// Where a frame waits while compiled code runs in its place.
    #[inline]
    pub fn border(&self) -> Position {
        Position(self.entry.0 + (self.function().decoded().ops.len() - 1) * size_of::<Op>())
    }

    /// The `Op` at `position`.
    #[inline]
    pub fn op(&self, position: Position) -> &Op {
        &self.function().decoded().ops[self.op_index(position)]
    }

    #[inline]
    fn op_index(&self, position: Position) -> usize {
        (position.0 - self.entry.0) / size_of::<Op>()
    }

    #[inline]
    pub fn pc(&self, position: Position) -> Pc {
        self.op(position).pc
    }
}
