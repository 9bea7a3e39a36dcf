//! A hash table that never takes long to grow.
//!
//! Growing a table of millions of items takes longer than a timeout may be late, and holds its memory
//! twice over. So a large table is split into parts, which grow one at a time.

use hashbrown::HashTable;

/// The most items in a table that is not split.
const MAX_UNSPLIT: usize = 1 << 14;
const PART_BITS: u32 = 8;

pub(crate) struct Table<T> {
    /// Empty once the table is split.
    whole: HashTable<T>,
    parts: Vec<HashTable<T>>,
    bytes: usize,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self {
            whole: HashTable::new(),
            parts: Vec::new(),
            bytes: 0,
        }
    }
}

/// The hash is mixed again, so that the items of one part differ in the bits that it looks at.
#[inline(always)]
fn part_of(hash: u64) -> usize {
    (hash.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - PART_BITS)) as usize
}

impl<T> Table<T> {
    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    #[inline(always)]
    pub fn find(&self, hash: u64, is_it: impl FnMut(&T) -> bool) -> Option<&T> {
        let part = self.parts.get(part_of(hash));
        part.unwrap_or(&self.whole).find(hash, is_it)
    }

    /// Adds an item that is not there yet.
    pub fn insert(&mut self, item: T, hash_of: impl Fn(&T) -> u64) {
        if self.whole.len() == MAX_UNSPLIT {
            self.split(&hash_of);
        }
        let hash = hash_of(&item);
        let part = self.parts.get_mut(part_of(hash));
        let part = part.unwrap_or(&mut self.whole);
        self.bytes -= part.allocation_size();
        part.insert_unique(hash, item, hash_of);
        self.bytes += part.allocation_size();
    }

    #[cold]
    fn split(&mut self, hash_of: &impl Fn(&T) -> u64) {
        self.parts.resize_with(1 << PART_BITS, HashTable::new);
        for item in std::mem::take(&mut self.whole) {
            let hash = hash_of(&item);
            self.parts[part_of(hash)].insert_unique(hash, item, hash_of);
        }
        self.bytes = self.parts.iter().map(HashTable::allocation_size).sum();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_split_table_keeps_its_items_in_even_parts() {
        let hash_of = |&item: &u64| item.wrapping_mul(0x2545_F491_4F6C_DD1D);
        let (mut table, count) = (Table::default(), 4 * MAX_UNSPLIT as u64);
        for item in 0..count {
            table.insert(item, hash_of);
        }
        let has = |item: u64| table.find(hash_of(&item), |&other| other == item).is_some();
        assert!((0..count).all(has) && !has(count));
        assert!(
            table
                .parts
                .iter()
                .all(|part| part.len() < count as usize / 100)
        );
        assert!(table.bytes() > count as usize * size_of::<u64>());
    }
}
