//! A function as one instance runs it: what a call needs at hand, and the inline caches.

use std::cell::Cell;
use std::sync::Arc;

use super::site::Site;
use crate::runtime::heap::{Trace, Tracer};
use crate::vm::mini::bytecode::script::{Pc, VariableKind};
use crate::vm::mini::code::script::{Function, Op, SelfUse, Unit};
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
    /// How many more calls and rounds of loops may pass before the JIT is asked about it.
    pub countdown: Cell<u32>,
    #[cfg(feature = "jit")]
    pub native: NativeCode,
    /// What its variables start as.
    pub fresh: Box<[Value]>,
    pub sites: Box<[Site]>,
    pub links: Box<[Link]>,
    unit: Arc<Unit>,
    index: usize,
}

/// What a routine knows of its function's native code.
#[cfg(feature = "jit")]
#[derive(Default)]
pub(crate) struct NativeCode {
    /// For each `Op`, the address of the code that has it, or zero.
    addresses: std::cell::OnceCell<Box<[Cell<usize>]>>,
    /// Whether the routine has asked the program for code before.
    pub has_asked: Cell<bool>,
}

#[cfg(feature = "jit")]
impl Routine {
    /// The address of the code that has the `Op` with this index, or zero.
    #[inline(always)]
    pub fn native_code(&self, index: usize) -> usize {
        self.native
            .addresses
            .get()
            .and_then(|addresses| addresses.get(index))
            .map_or(0, Cell::get)
    }

    pub fn set_native_code(&self, ops: std::ops::Range<usize>, address: usize) {
        let none = || vec![Cell::new(0); self.function().decoded().in_order].into();
        for place in &self.native.addresses.get_or_init(none)[ops] {
            place.set(address);
        }
    }

    /// Whether the position is that of an instruction inside an `Op`.
    pub fn is_inside_op(&self, position: Position) -> bool {
        self.op_index(position) >= self.function().decoded().in_order
    }
}

impl Trace for Routine {
    /// Defaults are kept alive by the instance's table of constants, and caches are weak.
    const IS_LEAF: bool = true;

    fn trace(&self, _: &mut Tracer) {}

    fn owned_bytes(&self) -> usize {
        size_of_val(&*self.fresh) + size_of_val(&*self.sites) + size_of_val(&*self.links)
    }
}

impl Routine {
    /// `default` gives the value of a constant.
    pub fn new(unit: &Arc<Unit>, index: usize, default: impl Fn(u32) -> Value) -> Self {
        let function = unit.function(index);
        let (source, decoded, self_use) =
            (function.source(), function.decoded(), function.self_use());
        let fresh = source.variables.iter().map(|variable| match variable.kind {
            VariableKind::Parameter(constant) => default(constant),
            VariableKind::Assigned | VariableKind::Scope => Value::NULL,
            VariableKind::Receiver | VariableKind::Super | VariableKind::Optional => Value::ABSENT,
        });
        Self {
            entry: Position::of(decoded.ops.as_ptr()),
            size: function.size(),
            incoming: source.parameters().count() as u32 + u32::from(self_use == SelfUse::Receiver),
            super_register: source.register_of(VariableKind::Super),
            self_use,
            countdown: Cell::new(0),
            #[cfg(feature = "jit")]
            native: NativeCode::default(),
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

    /// The index of the `Op` at `position`.
    #[inline]
    pub fn op_index(&self, position: Position) -> usize {
        (position.0 - self.entry.0) / size_of::<Op>()
    }

    #[inline]
    pub fn pc(&self, position: Position) -> Pc {
        self.function().decoded().ops[self.op_index(position)].pc
    }
}
