//! Maps under keys that are numbers: searching in line, as `value/map/index.rs` does.
//!
//! Whatever is unusual goes to the runtime: a slot that looks right and is not, an index that lags, a map that is full.
//! A number never names a register, so a variable map is like any other here.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{self, Block, InstBuilder};

use super::builder::Lower;
use super::emit::{Address, Area};
use crate::vm::mini::bytecode::base::Reg;
use crate::vm::mini::jit::base::runtime;
use crate::vm::mini::jit::base::seen::Seen;
use crate::vm::mini::jit::base::types::{Interval, Val};
use crate::vm::mini::rules::IntrinsicId;
use crate::vm::mini::value::{Entry, Index, Map, SCRAMBLER, Tag};

/// Where a search goes on.
struct Search {
    map: Val,
    key: Val,
    /// The key is there. The block's parameter is the address of its entry.
    found: Block,
    /// A map without an index lacks it.
    not_in_entries: Block,
    /// The index lacks it, and has no entries to catch up with.
    not_in_index: Block,
    vacancy: Vacancy,
    unusual: Block,
}

/// What is known in `Search::not_in_index`.
struct Vacancy {
    index: ir::Value,
    hash: ir::Value,
    mask: ir::Value,
    slot: Address,
}

fn value_of(entry: ir::Value) -> Address {
    Area::Items.at(entry, std::mem::offset_of!(Entry, value))
}

impl Lower<'_, '_> {
    fn search_numbered(&mut self, map: Val, key: Val, seen: Seen) -> Search {
        let (map, key) = (
            self.expect_object(map, Tag::Map),
            self.expect_number(key, seen),
        );
        let (object, number) = (self.word(map), self.double(key));
        let [found, not_in_entries, not_in_index, without_index] =
            [(); 4].map(|()| self.emit.block());
        let unusual = self.emit.cold_block();
        let (entries, index) = (
            self.emit.field(object, Map::OFFSETS.items),
            self.emit.field(object, Map::INDEX_OFFSET),
        );
        self.emit.require(index, without_index);

        let hash = self.hash_whole_number(key, number, unusual);
        let (slots, count) = (
            self.emit.field(index, Index::SLOTS.items),
            self.emit.count(index, Index::SLOTS.len),
        );
        let mask = self.emit.add(count, -1);
        let (first, rest) = (
            self.emit.ins().band(hash, mask),
            self.emit.ins().imul_imm_u(hash, SCRAMBLER as i64),
        );
        let tag = self.emit.ins().bxor(hash, first);
        let (probe, empty, other) = (self.emit.block(), self.emit.block(), self.emit.block());
        self.emit.jump(probe, &[first, rest]);

        self.emit.switch_to(probe);
        let [at, rest] = [(); 2].map(|()| self.emit.parameter(probe, I64));
        let slot = Area::Other.at(self.emit.scaled(slots, at, size_of::<u32>()), 0);
        let content = self.emit.count(slot.base, 0);
        self.emit.require(content, empty);
        let position_and_one = self.emit.ins().bxor(content, tag);
        let may_be_key = self.emit.below(position_and_one, count);
        self.emit.require(may_be_key, other);
        let behind = self
            .emit
            .scaled(entries, position_and_one, size_of::<Entry>());
        let entry = self.emit.add(behind, -(size_of::<Entry>() as i64));
        self.require_key(entry, number, unusual);
        self.emit.jump(found, &[entry]);

        self.emit.switch_to(other);
        let rest = self
            .emit
            .ins()
            .ushr_imm_u(rest, i64::from(Index::JUMP_SHIFT));
        let scaled = self.emit.ins().imul_imm_u(at, Index::JUMP_FACTOR as i64);
        let sum = self.emit.ins().iadd(scaled, rest);
        let sum = self.emit.add(sum, 1);
        let next = self.emit.ins().band(sum, mask);
        self.emit.jump(probe, &[next, rest]);

        self.emit.switch_to(empty);
        let lag = self.emit.count(index, Index::LAG_OFFSET);
        let is_whole = self.emit.compare(IntCC::Equal, lag, 0);
        self.emit.branch(is_whole, not_in_index, unusual);

        self.emit.switch_to(without_index);
        self.scan_entries(object, entries, number, [found, not_in_entries]);
        Search {
            map,
            key,
            found,
            not_in_entries,
            not_in_index,
            vacancy: Vacancy {
                index,
                hash,
                mask,
                slot,
            },
            unusual,
        }
    }

    /// As `hash_number`, for a whole number. Any other goes to `otherwise`.
    fn hash_whole_number(&mut self, key: Val, number: ir::Value, otherwise: Block) -> ir::Value {
        let whole = match key.ty.interval() {
            Some(known) if known.within(Interval::new(0, u32::MAX.into())) => {
                return self.word(key);
            }
            Some(_) => self.word(key),
            None => {
                let whole = self.emit.ins().fcvt_to_sint_sat(I64, number);
                let back = self.emit.ins().fcvt_from_sint(F64, whole);
                let is_whole = self.emit.ins().fcmp(FloatCC::Equal, back, number);
                self.emit.require(is_whole, otherwise);
                whole
            }
        };
        let high = self.emit.ins().sshr_imm_u(whole, 32);
        let high = self.emit.ins().imul_imm_u(high, SCRAMBLER as i64);
        let sum = self.emit.ins().iadd(whole, high);
        let hash = self.emit.ins().ireduce(I32, sum);
        self.emit.ins().uextend(I64, hash)
    }

    /// A key of any other type, and that of a removed entry, reads as a NaN.
    fn require_key(&mut self, entry: ir::Value, number: ir::Value, otherwise: Block) {
        let bits = self.emit.field(entry, 0);
        let key = self.emit.double_of(bits);
        let is_key = self.emit.ins().fcmp(FloatCC::Equal, key, number);
        self.emit.require(is_key, otherwise);
    }

    fn scan_entries(
        &mut self,
        map: ir::Value,
        entries: ir::Value,
        number: ir::Value,
        [found, missing]: [Block; 2],
    ) {
        let len = self.emit.count(map, Map::OFFSETS.len);
        let end = self.emit.scaled(entries, len, size_of::<Entry>());
        let (scan, next) = (self.emit.block(), self.emit.block());
        let entry = self.emit.join(scan, entries);
        let has_more = self.emit.below(entry, end);
        self.emit.require(has_more, missing);
        self.require_key(entry, number, next);
        self.emit.jump(found, &[entry]);
        self.emit.switch_to(next);
        let entry = self.emit.add(entry, size_of::<Entry>() as i64);
        self.emit.jump(scan, &[entry]);
    }

    pub(super) fn read_numbered(&mut self, map: Val, key: Val, seen: Seen) -> Val {
        let (search, done) = (self.search_numbered(map, key, seen), self.emit.block());
        for missing in [search.not_in_entries, search.not_in_index] {
            self.emit.switch_to(missing);
            self.emit.jump(search.unusual, &[]);
        }
        self.emit.switch_to(search.found);
        let entry = self.emit.parameter(search.found, I64);
        let value = self.emit.load(I64, value_of(entry));
        self.emit.jump(done, &[value]);

        self.emit.switch_to(search.unusual);
        let value = self.apply(runtime::INDEX, &[search.map, search.key]);
        Val::any(self.emit.join(done, value))
    }

    /// `hasIndex`, whose id is `id`.
    pub(super) fn has_numbered(&mut self, map: Val, key: Val, seen: Seen, id: IntrinsicId) -> Val {
        let (search, done) = (self.search_numbered(map, key, seen), self.emit.block());
        self.emit.parameter(search.found, I64);
        for (block, answer) in [
            (search.found, 1),
            (search.not_in_entries, 0),
            (search.not_in_index, 0),
        ] {
            self.emit.switch_to(block);
            let answer = self.emit.int(answer);
            self.emit.jump(done, &[answer]);
        }
        self.emit.switch_to(search.unusual);
        let arguments = [
            self.boxed(search.map),
            self.boxed(search.key),
            self.emit.int(id.0.into()),
        ];
        let boxed = self.call_runtime(runtime::intrinsic(self.code.intrinsic(id).may), &arguments);
        // Zero is the number whose bits are all zero.
        let is_true = self.emit.compare(IntCC::NotEqual, boxed, 0);
        let answer = self.emit.ins().uextend(I64, is_true);
        Val::int(Interval::new(0, 1), self.emit.join(done, answer))
    }

    pub(super) fn write_numbered(&mut self, map: Val, key: Val, seen: Seen, src: Reg) {
        let value = self.get(src);
        let (search, done) = (self.search_numbered(map, key, seen), self.emit.block());

        self.emit.switch_to(search.not_in_entries);
        let entry = self.add_entry(&search);
        self.emit.jump(search.found, &[entry]);

        self.emit.switch_to(search.not_in_index);
        let (
            entry,
            Vacancy {
                index,
                hash,
                mask,
                slot,
            },
        ) = (self.add_entry(&search), &search.vacancy);
        // The hashes have room whenever the entries do.
        let (position, hashes) = (
            self.emit.count(*index, Index::HASHES.len),
            self.emit.field(*index, Index::HASHES.items),
        );
        let (place, position_and_one) = (
            self.emit.scaled(hashes, position, size_of::<u32>()),
            self.emit.add(position, 1),
        );
        self.emit.set_count(place, 0, *hash);
        self.emit
            .set_count(*index, Index::HASHES.len, position_and_one);
        let tag = self.emit.ins().band_not(*hash, *mask);
        let content = self.emit.ins().bor(tag, position_and_one);
        self.emit.set_count(slot.base, 0, content);
        self.emit.jump(search.found, &[entry]);

        self.emit.switch_to(search.found);
        let entry = self.emit.parameter(search.found, I64);
        self.store_into(search.map, value_of(entry), value);
        self.emit.jump(done, &[]);

        self.emit.switch_to(search.unusual);
        self.apply(runtime::SET_ITEM, &[search.map, search.key, value]);
        self.emit.jump(done, &[]);
        self.emit.switch_to(done);
    }

    /// Appends an entry with the key, and gives its address.
    fn add_entry(&mut self, search: &Search) -> ir::Value {
        let (map, key) = (self.word(search.map), self.boxed(search.key));
        let entry = self.extend::<Entry>(map, Map::OFFSETS, search.unusual);
        self.emit.set_field(entry, 0, key);
        entry
    }
}
