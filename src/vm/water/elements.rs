//! The properties of an object whose keys are array indexes.
//!
//! Low indexes live in a vector, with [`Value::EMPTY`] for holes. It grows only while it stays
//! reasonably full; other indexes live in an ordered map, and move when the vector reaches them.

use std::collections::BTreeMap;

use super::value::Value;
use crate::runtime::heap::{Heap, OutOfMemory, Tracer, shrink};

/// The vector may always grow this long.
const ALWAYS_DENSE: usize = 256;
/// Past that, it may have this many slots for each element.
const SLOTS_PER_ELEMENT: usize = 8;
/// An entry's share of the map's nodes, which are at least half full.
const SPARSE_ENTRY_BYTES: usize = 32;

#[derive(Default)]
pub(super) struct Elements {
    dense: Vec<Value>,
    /// Its keys are all past the vector. Few objects need it.
    #[expect(
        clippy::box_collection,
        reason = "it keeps every object two words smaller"
    )]
    sparse: Option<Box<BTreeMap<u32, Value>>>,
    /// How many elements there are, without the holes.
    count: u32,
    /// An array's `length`: past every index, and perhaps further.
    length: u32,
}

impl Elements {
    pub fn length(&self) -> u32 {
        self.length
    }

    pub fn count(&self) -> usize {
        self.count as usize
    }

    #[inline(always)]
    pub fn get(&self, index: u32) -> Option<Value> {
        match self.dense.get(index as usize) {
            Some(value) => value.present(),
            None => self.sparse.as_ref()?.get(&index).copied(),
        }
    }

    /// `index` must be below `u32::MAX`.
    #[inline(always)]
    pub fn set(&mut self, index: u32, value: Value, heap: &Heap) -> Result<(), OutOfMemory> {
        let Some(slot) = self.dense.get_mut(index as usize) else {
            return self.set_beyond(index, value, heap);
        };
        self.count += u32::from(std::mem::replace(slot, value) == Value::EMPTY);
        Ok(())
    }

    #[inline(never)]
    fn set_beyond(&mut self, index: u32, value: Value, heap: &Heap) -> Result<(), OutOfMemory> {
        let is_new = self.get(index).is_none();
        if (index as usize) < ALWAYS_DENSE + SLOTS_PER_ELEMENT * self.count as usize {
            self.extend_dense(index, heap)?;
            self.dense[index as usize] = value;
        } else {
            heap.charge(if is_new { SPARSE_ENTRY_BYTES } else { 0 })?;
            self.sparse.get_or_insert_default().insert(index, value);
        }
        self.count += u32::from(is_new);
        self.length = self.length.max(index + 1);
        Ok(())
    }

    fn extend_dense(&mut self, last: u32, heap: &Heap) -> Result<(), OutOfMemory> {
        let added = last as usize + 1 - self.dense.len();
        heap.reserve(&mut self.dense, added)?;
        self.dense.resize(last as usize + 1, Value::EMPTY);
        let Some(sparse) = &mut self.sparse else {
            return Ok(());
        };
        while let Some(entry) = sparse.first_entry().filter(|entry| *entry.key() <= last) {
            let (index, value) = entry.remove_entry();
            self.dense[index as usize] = value;
            heap.release(SPARSE_ENTRY_BYTES);
        }
        Ok(())
    }

    /// Drops the elements from `length` on.
    pub fn set_length(&mut self, length: u32, heap: &Heap) {
        let kept = self.dense.len().min(length as usize);
        let dense = self.dense.drain(kept..).filter_map(Value::present).count();
        let sparse = self
            .sparse
            .as_mut()
            .map_or(0, |sparse| sparse.split_off(&length).len());
        heap.release(sparse * SPARSE_ENTRY_BYTES + shrink(&mut self.dense));
        self.count -= (dense + sparse) as u32;
        self.length = length;
    }

    /// The elements from index `first` on, in order.
    pub fn iter_from(&self, first: u32) -> impl Iterator<Item = (u32, Value)> {
        let dense = self
            .dense
            .get(first as usize..)
            .unwrap_or_default()
            .iter()
            .zip(first..=u32::MAX);
        let sparse = self
            .sparse
            .iter()
            .flat_map(move |sparse| sparse.range(first..));
        dense
            .filter_map(|(value, index)| Some((index, value.present()?)))
            .chain(sparse.map(|(&index, &value)| (index, value)))
    }

    pub fn mark(&self, tracer: &mut Tracer) {
        tracer.mark_each(self.dense.iter().copied(), Value::mark);
        if let Some(sparse) = &self.sparse {
            tracer.mark_each(sparse.values().copied(), Value::mark);
        }
    }

    pub fn owned_bytes(&self) -> usize {
        let sparse = self.sparse.as_ref().map_or(0, |sparse| sparse.len());
        self.dense.capacity() * size_of::<Value>() + sparse * SPARSE_ENTRY_BYTES
    }
}
