//! The operations, and the effects of each. Every pass derives what it may do from [`Op::effects`].
#![deny(clippy::wildcard_enum_match_arm)]

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::atomic::AtomicPtr;

use super::types::{Interval, Types};
use crate::vm::mini::bytecode::{Arith, Relation};
use crate::vm::mini::value::Shape;

/// A node's operation. The names in brackets are its operands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    /// These bits. Like `Known`, it lies in no block.
    Const(u64),
    /// An entry of the table that each instance fills for the compiled code. Different entries that are objects are
    /// different objects.
    Known(u32),
    Parameter(Parameter),
    /// (one value for each predecessor)
    Phi,

    /// (unboxed)
    Box,
    /// (boxed) Guards that the value has the node's representation.
    Unbox,
    /// (boxed) The same, where a branch has shown it.
    Cast,
    /// (boxed)
    Is(Types),
    /// (a, b) Whether they have the same bits.
    Same,
    /// (bool)
    Not,
    /// (bool, a, b)
    Select,
    /// (word) Keeps some of its bits, and sets others.
    Mask {
        keep: u64,
        set: u64,
    },

    /// (a, b)
    Float(Arith),
    /// (float)
    Math(Math),
    /// (a, b)
    Compare(Relation),
    /// (int)
    ToFloat,
    /// (bool) 0 or 1.
    FromBool,
    /// (float) Guards that it is a whole number in the interval, and not -0.
    ToInt(Interval),
    /// (a, b) A sum, a difference or a product. With an interval, it guards that the result lies in it and is not -0.
    Int(Arith, Option<Interval>),
    /// (a, b) Both are in [`Interval::NATURAL`]. It guards that `b` is not 0.
    Remainder,
    /// (a, b) Neither is negative.
    Bitwise(Bitwise),
    /// (a, b)
    IntCompare(Relation),
    /// (int) Guards that it lies in the interval, and gives it.
    CheckRange(Interval),
    /// (index, length) Guards that the index is from 0 up to the length, and gives it.
    CheckIndex,

    /// (string)
    Chars,
    /// (string)
    Bytes,
    /// (string, checked index) One of its bytes.
    Byte,
    /// (string) The text of a string of 1 to 8 bytes.
    FirstWord,
    /// (int) The string of one ASCII character.
    Character,

    /// (closure) Its kind and function, as one word.
    Code,
    /// (closure)
    Outer,
    /// (closure) What to `Call` it by, or zero unless it is a script's function that has run before and takes
    /// these arguments.
    EntryOf {
        count: u32,
        has_receiver: bool,
    },

    /// (list)
    Length,
    /// (list) The address of its items.
    Items,
    /// (list) Guards that it is not frozen.
    CheckChangeable,
    /// (list, items, checked index)
    LoadItem,
    /// (list, items, checked index, value)
    StoreItem,
    /// (list, value) It deoptimises if the list cannot grow.
    Push,
    /// (list, length) Shortens it.
    Truncate,

    /// (map)
    HasShape(ShapeCheck),
    /// (map) Guards that it has the shape, and gives the address of its slots or entries.
    CheckShape(ShapeCheck),
    /// (map) That address, where a branch has shown the shape.
    Storage(ShapeCheck),
    /// (map) Whether it is a record.
    IsRecord,
    /// (map)
    KeyCount,
    /// (map) Guards that it is not frozen, and that nobody is to hear of its changes.
    CheckUnwatched,
    /// (map, key) The address of the value under one of its own keys, or zero. The key is a string or a double. It
    /// deoptimises if the search could take long.
    Find,
    /// (address) Guards that it is not zero, and gives it.
    CheckFound,
    /// (map, storage) `name` is the key's bits. Slots with different names are different places.
    LoadSlot {
        index: u32,
        name: u64,
    },
    /// (map, storage, value)
    StoreSlot {
        index: u32,
        name: u64,
    },
    /// (map, value) Adds a key to a record of the shape `from`. It deoptimises if the record cannot grow.
    AddSlot {
        index: u32,
        name: u64,
        from: u64,
        to: u64,
    },
    /// (map, storage) Guards that a dictionary has this very key at the position, and gives the value's address.
    FindEntry {
        position: u32,
        name: u64,
    },
    /// (address)
    LoadEntry,
    /// (map, address, value) The address may be that of a record's slot, if it says so.
    StoreEntry {
        may_be_slot: bool,
    },
    /// (dictionary) The address of its entries, and how many it has, removed ones included.
    Entries,
    EntryCount,
    /// (dictionary, entries, count) Guards that it has this very key at the position, and gives the entries. Their words
    /// then serve as slots.
    CheckKey {
        position: u32,
        name: u64,
    },
    /// (dictionary, entries, count) Whether it has.
    HasKey {
        position: u32,
        name: u64,
    },
    /// (dictionary) Guards that its filter lacks one of these bits.
    CheckLacks(u64),
    /// (dictionary, value) Adds a key, which has these bits in the filter. It deoptimises if the key is there.
    AddKey {
        name: u64,
        filter: u64,
    },
    /// (map) Guards that it is no running frame's variable map.
    CheckOrdinary,
    /// (map) Guards that it is the variable map of a running frame of the function, with the binding in force. Gives
    /// the address of that frame's register.
    CheckNamed {
        function: u16,
        binding: u16,
        register: u8,
    },
    /// (address, value) Stores into such a register.
    StoreNamed,
    /// The address of a cell that is a register.
    Window(u32),
    /// Reads a value that lies outside the heap's objects, or in a watched map. In the base set it is the register
    /// with this number. In the script set its address is this entry of the table.
    LoadCell(u32),
    /// (value)
    StoreCell(u32),

    /// (contents) Makes an object. It cannot fail: near the memory limit, the next poll deoptimises.
    New(Form),
    /// (contents) An object that is made only if compiled code deoptimises. Only states use it.
    Sunk(Form),

    /// (arguments) Deoptimises if the helper refuses.
    Helper(&'static Helper),
    /// (helper) The second result of the helper just before it.
    Second,
    /// (value) Passes it to the next `Call`.
    Pass(Parameter),
    /// (state, entry, receiver or window) Calls one of the program's functions, with this many arguments.
    Call(u32),
    /// (state) Has the interpreter run the innermost frame's instruction, and gives its result.
    Step,
    /// (state) Checks the fuel and the signal, and if it `collects`, whether a collection is due.
    Poll {
        collects: bool,
    },

    /// (values) Where the interpreter can take over. The number is an index into the graph's states.
    Checkpoint(u32),
    /// (values) The same description of the frames, for one `Call`, `Step` or `Poll`.
    State(u32),
    /// (bool)
    Guard(Reason),
    /// Counts this many instructions against the fuel.
    Spend(u32),
    /// (bool) Counts the first number if it is true, and otherwise the second.
    SpendEither([u32; 2]),
    /// Tells the profiler this word.
    Mark(usize),

    Jump,
    /// (bool) Goes to the first successor if it is true.
    Branch,
    /// (boxed)
    Return,
    /// Deoptimises.
    Exit(Reason),
}

/// What compiled code is entered with.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Parameter {
    Receiver,
    Super,
    Outer,
    Argument(u32),
    /// How many arguments there are.
    Count,
    /// For code that starts at a loop: a register of the interpreter's frame.
    Register(u32),
    /// In the base set: the frame's variable map, or if it has none, the word of its bindings.
    Scope,
    Names,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Math {
    Abs,
    Floor,
    Ceil,
    Trunc,
    Sqrt,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Bitwise {
    And,
    Or,
    Xor,
}

/// A map's shape.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ShapeCheck {
    pub bits: u64,
    /// How many slots it has. A map with none can change with [`Memory::ENTRIES`].
    pub slots: u32,
}

/// The kind of a new object.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Form {
    /// Its contents are its items. It has `room` for at least those.
    List { room: u32 },
    /// Its contents are its values. It has room for at least `slots`.
    Record { shape: u64, slots: u32 },
    /// Its contents are its keys and values in turn. It has `room` for that many entries, and no index.
    Dictionary { room: u32, filter: u64 },
    /// Its content is its outer map. The word is what [`Op::Code`] gives.
    Closure(u64),
}

impl Form {
    /// The most items of a list that `New` makes.
    pub const MAX_ITEMS: usize = 16;
}

/// A function of the runtime, which neither collects nor runs a script's code. It takes the context and up to five
/// words. To *refuse*, it changes nothing and gives an absent value.
pub(crate) struct Helper {
    pub name: &'static str,
    /// It never changes. A plain pointer could not be in a static.
    pub address: AtomicPtr<()>,
    pub writes: Memory,
    /// Whether a script can tell that it has run.
    pub is_visible: bool,
    pub allocates: bool,
}

impl PartialEq for Helper {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Helper {}

impl Hash for Helper {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

impl fmt::Debug for Helper {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

/// Why compiled code deoptimises.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Reason {
    LoopEnd,
    /// The region has reached its size limit, or a jump leads into the middle of a loop.
    RegionFull,
    Poll,
    /// A function that it called has paused, failed or gone too deep, or has changed what the code relies on.
    Unwinding,
    Cold,
    Type,
    Integer,
    Bounds,
    Shape,
    Name,
    Callee,
    Refused,
}

impl Reason {
    pub fn describe(self) -> &'static str {
        match self {
            Self::LoopEnd => "the loop ended",
            Self::RegionFull => "the edge of the compiled region",
            Self::Poll => "fuel, an interrupt or a collection",
            Self::Unwinding => "a callee left",
            Self::Cold => "code that had not run before",
            Self::Type => "another type",
            Self::Integer => "a number outside the expected integers",
            Self::Bounds => "an index out of range",
            Self::Shape => "a map of another shape",
            Self::Name => "a variable in another place",
            Self::Callee => "another function",
            Self::Refused => "a rare case or an error",
        }
    }

    /// Whether compiling again could avoid it.
    pub fn is_failure(self) -> bool {
        !matches!(
            self,
            Self::LoopEnd | Self::RegionFull | Self::Poll | Self::Unwinding
        )
    }
}

bitflags::bitflags! {
    /// The parts of the heap that can change. No two overlap.
    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub(crate) struct Memory: u16 {
        /// The shapes of records with keys, and where their slots lie.
        const SHAPES = 1;
        const SLOTS = 1 << 1;
        /// The keys of dictionaries and of empty records, and where their values lie.
        const ENTRIES = 1 << 2;
        const LENGTHS = 1 << 3;
        /// Where the items of lists lie.
        const BUFFERS = 1 << 4;
        const ITEMS = 1 << 5;
        /// The values in watched maps, such as the globals, and the registers in the stack.
        const CELLS = 1 << 6;
        /// Whether lists are frozen.
        const FROZEN = 1 << 7;
        /// The values in dictionaries.
        const VALUES = 1 << 8;
        /// Which frames the variable maps show, and the names of their registers.
        const NAMES = 1 << 9;
    }
}

impl Memory {
    pub const LISTS: Self = Self::LENGTHS.union(Self::BUFFERS).union(Self::ITEMS);
    pub const MAPS: Self = Self::SHAPES.union(Self::SLOTS).union(Self::DICTIONARIES);
    pub const DICTIONARIES: Self = Self::ENTRIES.union(Self::VALUES);
}

impl ShapeCheck {
    pub fn memory(self) -> Memory {
        if self.slots > 0 {
            Memory::SHAPES
        } else {
            Memory::SHAPES | Memory::ENTRIES
        }
    }
}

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
    /// Stands for the name of a slot where that is not known.
    pub const ANY_NAME: u64 = 0;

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

    /// Whether it lies in no block, and is at hand in all.
    pub fn is_constant(self) -> bool {
        matches!(self, Self::Const(_) | Self::Known(_))
    }

    /// Whether its operands are only recorded for a deoptimisation, in any representation.
    pub fn is_description(self) -> bool {
        matches!(self, Self::Checkpoint(_) | Self::State(_) | Self::Sunk(_))
    }

    pub fn is_terminator(self) -> bool {
        matches!(
            self,
            Self::Jump | Self::Branch | Self::Return | Self::Exit(_)
        )
    }
}
