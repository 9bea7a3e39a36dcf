//! The operations that a node can have.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::atomic::AtomicPtr;

use super::memory::Memory;
use super::types::{Interval, Types};
use crate::vm::mini::bytecode::{Arith, Relation};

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

impl Op {
    /// Stands for the name of a slot where that is not known.
    pub const ANY_NAME: u64 = 0;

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
