//! What each operation reads, writes and checks. Every pass derives what it may do from [`Op::effects`].
#![deny(clippy::wildcard_enum_match_arm)]

use super::memory::Memory;
use super::op::{Op, Reason, ShapeCheck};
use crate::vm::mini::value::Shape;

impl ShapeCheck {
    pub fn memory(self) -> Memory {
        if self.slots > 0 {
            Memory::SHAPES
        } else {
            Memory::SHAPES | Memory::ENTRIES
        }
    }
}

/// What a pass must know of an operation to move it, share it or remove it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Effects {
    pub reads: Memory,
    pub writes: Memory,
    /// Why it may deoptimise to the last checkpoint, if it may.
    pub guard: Option<Reason>,
    /// Whether it must not run twice, so that no earlier checkpoint serves after it.
    pub is_visible: bool,
    /// Whether it is right only where it stands, so that it may be neither moved nor shared.
    pub is_pinned: bool,
    /// Whether it stays though nothing uses its value.
    pub is_required: bool,
    pub allocates: bool,
}

impl Effects {
    const PURE: Self = Self {
        reads: Memory::empty(),
        writes: Memory::empty(),
        guard: None,
        is_visible: false,
        is_pinned: false,
        is_required: false,
        allocates: false,
    };

    const PINNED: Self = Self {
        is_pinned: true,
        ..Self::PURE
    };

    const REQUIRED: Self = Self {
        is_required: true,
        ..Self::PINNED
    };

    fn reading(self, reads: Memory) -> Self {
        Self { reads, ..self }
    }

    fn guarding(self, reason: Reason) -> Self {
        Self {
            guard: Some(reason),
            is_required: true,
            ..self
        }
    }

    fn allocating(self) -> Self {
        Self {
            allocates: true,
            ..self
        }
    }

    fn storing(writes: Memory) -> Self {
        Self {
            writes,
            is_visible: true,
            ..Self::REQUIRED
        }
    }
}

impl Op {
    pub fn effects(self) -> Effects {
        use {Effects as E, Memory as M};
        match self {
            Self::Const(_)
            | Self::Known(_)
            | Self::Box
            | Self::Is(_)
            | Self::Same
            | Self::Not
            | Self::Select
            | Self::Mask { .. }
            | Self::Float(_)
            | Self::Math(_)
            | Self::Compare(_)
            | Self::ToFloat
            | Self::FromBool
            | Self::Int(_, None)
            | Self::Bitwise(_)
            | Self::IntCompare(_)
            | Self::Chars
            | Self::Bytes
            | Self::Byte
            | Self::Character
            | Self::Code
            | Self::Outer => E::PURE,
            // A branch or a guard that is no operand shows that these are safe.
            Self::Cast | Self::FirstWord => E::PINNED,
            Self::Parameter(_)
            | Self::Window(_)
            | Self::EntryOf { .. }
            | Self::Phi
            | Self::Second
            | Self::Sunk(_)
            | Self::State(_) => E::PINNED,
            Self::Storage(shape) => E::PINNED.reading(shape.memory()),
            Self::New(_) => E::PINNED.allocating(),

            Self::Unbox => E::PURE.guarding(Reason::Type),
            Self::ToInt(_) | Self::Int(_, Some(_)) | Self::Remainder | Self::CheckRange(_) => {
                E::PURE.guarding(Reason::Integer)
            }
            Self::CheckIndex => E::PURE.guarding(Reason::Bounds),
            Self::Guard(reason) => E::PURE.guarding(reason),
            Self::CheckChangeable => E::PURE.reading(M::FROZEN).guarding(Reason::Refused),
            Self::CheckShape(shape) => E::PURE.reading(shape.memory()).guarding(Reason::Shape),
            Self::CheckUnwatched => E::PURE.reading(M::SHAPES).guarding(Reason::Refused),
            Self::Find => E::PURE
                .reading(M::SHAPES | M::ENTRIES)
                .guarding(Reason::Refused),
            Self::CheckFound => E::PURE.guarding(Reason::Shape),
            Self::CheckOrdinary | Self::CheckNamed { .. } => {
                E::PURE.reading(M::NAMES).guarding(Reason::Name)
            }
            Self::CheckLacks(_) => E::PURE
                .reading(M::ENTRIES | M::NAMES)
                .guarding(Reason::Name),
            Self::FindEntry { .. } | Self::CheckKey { .. } => {
                E::PURE.reading(M::ENTRIES).guarding(Reason::Shape)
            }

            Self::Length => E::PURE.reading(M::LENGTHS),
            Self::Entries | Self::EntryCount | Self::HasKey { .. } => E::PURE.reading(M::ENTRIES),
            Self::Items => E::PURE.reading(M::BUFFERS),
            Self::LoadItem => E::PURE.reading(M::ITEMS),
            Self::HasShape(shape) => E::PURE.reading(shape.memory()),
            Self::IsRecord | Self::KeyCount => E::PURE.reading(M::SHAPES | M::ENTRIES),
            Self::LoadSlot { .. } => E::PURE.reading(M::SLOTS),
            Self::LoadEntry => E::PURE.reading(M::VALUES | M::SLOTS | M::CELLS),
            Self::LoadCell(_) => E::PURE.reading(M::CELLS),

            Self::StoreItem => E::storing(M::ITEMS),
            Self::Truncate => E::storing(M::LENGTHS),
            Self::Push => E::storing(M::LISTS).guarding(Reason::Refused).allocating(),
            Self::StoreSlot { .. } => E::storing(M::SLOTS),
            Self::AddSlot { .. } => E::storing(M::SHAPES).guarding(Reason::Refused).allocating(),
            Self::StoreEntry { may_be_slot: false } => E::storing(M::VALUES),
            Self::StoreEntry { may_be_slot: true } => E::storing(M::VALUES | M::SLOTS),
            Self::StoreCell(_) | Self::StoreNamed => E::storing(M::CELLS),
            // Growing closes the gaps, which gives the slots other names.
            Self::AddKey { .. } => E::storing(M::ENTRIES | M::SLOTS)
                .guarding(Reason::Refused)
                .allocating(),

            Self::Helper(helper) => Effects {
                writes: helper.writes,
                is_visible: helper.is_visible,
                allocates: helper.allocates,
                ..E::REQUIRED.guarding(Reason::Refused)
            },
            Self::Call(_) | Self::Step => E::storing(M::all()).allocating(),
            // A collection shrinks lists.
            Self::Poll { collects: true } => Effects {
                writes: M::BUFFERS,
                ..E::REQUIRED
            },
            Self::Exit(reason) => E::REQUIRED.guarding(reason),
            Self::Poll { collects: false }
            | Self::Checkpoint(_)
            | Self::Pass(_)
            | Self::Spend(_)
            | Self::SpendEither(_)
            | Self::Mark(_)
            | Self::Jump
            | Self::Branch
            | Self::Return => E::REQUIRED,
        }
    }

    /// Whether this operation can change what `load` has given or checked, whichever objects the two work on.
    pub fn clobbers(self, load: Self) -> bool {
        if !self.effects().writes.intersects(load.effects().reads) {
            return false;
        }
        match (self, load) {
            (Self::StoreCell(written), Self::LoadCell(read)) => written == read,
            (Self::StoreSlot { index, name }, Self::LoadSlot { index: i, name: n }) => {
                index == i && (name == n || n == Self::ANY_NAME)
            }
            (
                Self::AddSlot { from, to, .. },
                Self::HasShape(shape) | Self::CheckShape(shape) | Self::Storage(shape),
            ) => {
                // A map's hint for its children may have changed since its shape was checked.
                [from, to]
                    .iter()
                    .any(|other| (other ^ shape.bits) & Shape::ADDRESS == 0)
            }
            _ => true,
        }
    }

    /// Whether no checkpoint before it serves after it. A collection keeps only what a poll's own state has.
    pub fn ends_checkpoint(self) -> bool {
        self.effects().is_visible || matches!(self, Self::Poll { .. })
    }
}
