//! A run, with what the tiers keep beside it.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};

use super::survey::{Survey, expected_count};
use crate::runtime::heap::{Collection, Heap};
use crate::vm::mini::code::base::{Code, Function};
use crate::vm::mini::exec::NativeEntry;
use crate::vm::mini::exec::base::Run;
use crate::vm::mini::interp::base::{Countdowns, Op};
use crate::vm::mini::jit::lower::Context;
use crate::vm::mini::rules::Collects;
use crate::vm::mini::value::Value;

/// How compiled code calls each of a program's functions in one instance. It is empty until there is such code.
#[derive(Default)]
pub(super) struct Entries {
    pub all: Box<[NativeEntry]>,
    /// The address of each.
    pub addresses: Box<[usize]>,
    /// The [`expected_count`] of each.
    pub counts: Box<[usize]>,
}

impl Entries {
    pub fn new(code: &Code, stand_in: usize) -> Self {
        let entry = |function: &Function| NativeEntry {
            code: Cell::new(stand_in),
            table: Cell::new(0),
            function: function.id.into(),
            most_arguments: [function.parameters as u32; 2],
        };
        let mut entries = Self {
            all: code.functions.iter().map(entry).collect(),
            addresses: Box::default(),
            counts: code
                .functions
                .iter()
                .map(|it| expected_count(code, it))
                .collect(),
        };
        entries.addresses = entries
            .all
            .iter()
            .map(|it| std::ptr::from_ref(it).expose_provenance())
            .collect();
        entries
    }
}

pub(super) struct TieredRun<'a, 'c> {
    pub run: Run<'a, 'c>,
    pub ops: &'a [Op],
    pub countdowns: &'a mut Countdowns,
    pub survey: &'a Survey,
    pub entries: &'a mut Entries,
}

impl<'a, 'c> Deref for TieredRun<'a, 'c> {
    type Target = Run<'a, 'c>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.run
    }
}

impl DerefMut for TieredRun<'_, '_> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.run
    }
}

impl Collects for TieredRun<'_, '_> {
    #[inline(always)]
    fn heap(&mut self) -> &mut Heap {
        self.run.heap()
    }

    fn collect(&mut self, collection: Collection) {
        self.run.collect(collection);
    }
}

/// The index in the stack of the register that compiled code has at this address.
pub(super) fn index_of(address: u64, context: &Context) -> usize {
    (address as usize - context.registers) / size_of::<Value>()
}
