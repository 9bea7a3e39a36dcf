//! The parts of the heap that passes tell apart.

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
