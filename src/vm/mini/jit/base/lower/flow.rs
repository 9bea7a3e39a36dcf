//! The walk through a function, and what happens where paths meet.

use std::collections::BTreeSet;
use std::ops::Range;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, Block};

use super::builder::{Edge, Header, Lower};
use super::state::{FIRST_REGISTER, Layout, Slots, State};
use crate::vm::mini::code::base::Pc;
use crate::vm::mini::jit::base::native::{Part, Reason};
use crate::vm::mini::jit::base::survey::Uses;
use crate::vm::mini::jit::base::types::{Ty, Val};

impl Lower<'_, '_> {
    pub(super) fn suspend(&self) -> Edge {
        self.edge_from(self.emit.current())
    }

    /// The present state, to be taken up in `block`.
    pub(super) fn edge_from(&self, block: Block) -> Edge {
        Edge {
            block,
            state: self.state.clone(),
        }
    }

    pub(super) fn resume(&mut self, edge: Edge) {
        self.emit.switch_to(edge.block);
        (self.state, self.exit) = (edge.state, None);
    }

    /// Lowers the innermost frame, from `pc` on.
    pub(super) fn walk(&mut self) {
        // A header that only backward jumps lead to is known from an earlier pass.
        let path = self.frame().path;
        let known = self
            .plan
            .headers
            .range((path, 0)..(path + 1, 0))
            .map(|(&(_, pc), _)| (pc, Vec::new()))
            .collect();
        self.frame_mut().ahead = known;
        self.defer(self.pc);
        while let Some((pc, edges)) = self.frame_mut().ahead.pop_first() {
            self.pc = pc;
            match self.request.loops.body(pc) {
                Some(body) => self.enter_loop(edges, body),
                None => self.merge(edges),
            }
            self.straight_line();
        }
    }

    fn straight_line(&mut self) {
        self.exit = None;
        while self.instruction() {
            let next = self.pc + 1;
            if self.frame().ahead.contains_key(&next)
                || self.request.loops.is_site(next)
                || self.is_outside(next)
            {
                self.go(next);
                return;
            }
            (self.pc, self.exit) = (next, None);
            self.state.owed += 1;
        }
    }

    fn is_outside(&self, pc: Pc) -> bool {
        self.in_root_frame()
            && self
                .extent
                .as_ref()
                .is_some_and(|extent| !extent.contains(&pc))
    }

    /// Completes the current instruction with a jump. Returns false, for "control does not fall through".
    pub(super) fn go(&mut self, target: Pc) -> bool {
        self.state.owed += 1;
        self.arrive(target);
        false
    }

    /// As `go`, for an instruction that is already counted.
    pub(super) fn arrive(&mut self, target: Pc) {
        let from = std::mem::replace(&mut self.pc, target);
        self.exit = None;
        self.drop_dead();
        if self.is_outside(target) {
            self.leave(Reason::LoopEnd);
        } else if target <= from {
            self.back_edge();
        } else {
            self.defer(target);
        }
        (self.pc, self.exit) = (from, None);
    }

    fn defer(&mut self, target: Pc) {
        let edge = self.suspend();
        self.frame_mut().ahead.entry(target).or_default().push(edge);
    }

    /// Joins forward edges, of which there is at least one, and goes on from there.
    pub(super) fn merge(&mut self, mut edges: Vec<Edge>) {
        if edges.len() == 1 {
            return self.resume(edges.remove(0));
        }
        let mut state = edges[0].state.clone();
        let mut layout = Layout::of(&state.slots);
        for Edge { state: other, .. } in &edges[1..] {
            layout.admit(&other.slots, Ty::join);
            state.facts.retain(|fact| other.facts.contains(fact));
            state.owed = state.owed.min(other.owed);
        }
        // A value that every edge has needs no parameter, and so stays the one that the facts are about.
        let shared = |slot, ty: Ty| {
            let held = |edge: &Edge| {
                edge.state
                    .slots
                    .get(slot)
                    .map(|it| it.val)
                    .filter(|it| it.ty.is_held_as(ty))?
                    .held
            };
            held(&edges[0]).filter(|&first| edges.iter().all(|edge| held(edge) == Some(first)))
        };
        let block = self.emit.block();
        state.fuel = self.emit.parameter(block, I64);
        state.unstored.clear();
        let shared: Vec<_> = layout
            .passed()
            .map(|(slot, ty, machine_type)| (shared(slot, ty), machine_type))
            .collect();
        let values: Vec<_> = shared
            .iter()
            .map(|&(shared, ty)| shared.unwrap_or_else(|| self.emit.parameter(block, ty)))
            .collect();
        for edge in edges {
            self.resume(edge);
            let passed = self.hand_over(&layout, &self.state.slots.clone(), 0);
            let mut arguments = vec![self.emit.add(self.state.fuel, state.owed - self.state.owed)];
            arguments.extend(
                passed
                    .into_iter()
                    .zip(&shared)
                    .filter(|(_, shared)| shared.0.is_none())
                    .map(|(value, _)| value),
            );
            self.emit.jump(block, &arguments);
            state.unstored.append(&mut self.state.unstored);
        }
        state.take_over(layout.receive(&values));
        self.resume(Edge { block, state });
    }

    /// Stores the slots that `layout` leaves to memory, and returns the values for those that it
    /// passes. `slots` are counted from a frame at `base`.
    pub(super) fn hand_over(
        &mut self,
        layout: &Layout,
        slots: &Slots,
        base: usize,
    ) -> Vec<ir::Value> {
        debug_assert!(slots.iter().all(|(slot, held)| layout.accepts(slot, held)));
        debug_assert!(layout.passed().all(|(slot, ..)| slots.get(slot).is_some()));
        for (slot, _) in slots
            .iter()
            .filter(|&(slot, held)| !held.clean && layout.ty(slot).is_none())
        {
            self.flush(if slot < FIRST_REGISTER {
                slot
            } else {
                slot + base
            });
        }
        layout
            .passed()
            .filter_map(|(slot, ty, _)| Some(self.convert(slots.get(slot)?.val, ty)))
            .collect()
    }

    fn jump_to_header(&mut self, layout: &Layout, header: Header) {
        let fuel = self.emit.add(self.state.fuel, -self.state.owed);
        let mut arguments = vec![fuel];
        arguments.extend(self.hand_over(layout, &self.state.slots.clone(), 0));
        let has_fuel = self.emit.compare(IntCC::SignedGreaterThanOrEqual, fuel, 0);
        self.emit
            .branch_with(has_fuel, header.body, header.poll, &arguments);
    }

    /// Goes on in a block whose parameters are the fuel and a layout's slots.
    fn receive(&mut self, layout: &Layout, block: Block, unstored: BTreeSet<usize>) {
        let mut state = State::new(self.emit.parameter(block, I64));
        let values: Vec<_> = layout
            .passed()
            .map(|(.., ty)| self.emit.parameter(block, ty))
            .collect();
        state.unstored = unstored;
        state.take_over(layout.receive(&values));
        self.resume(Edge { block, state });
    }

    fn enter_loop(&mut self, edges: Vec<Edge>, body: Range<Pc>) {
        let key = (self.frame().path, self.pc);
        let mut layout = self.plan.headers.remove(&key);
        // A header that only backward jumps lead to has no edge yet.
        let is_entered = !edges.is_empty();
        if is_entered {
            self.merge(edges);
            let uses = self.speculate(body);
            layout
                .get_or_insert_with(|| self.first_layout(uses))
                .admit(&self.state.slots, Ty::widen);
        }
        let layout = layout.unwrap_or_default();
        let header = Header {
            body: self.emit.block(),
            poll: self.emit.cold_block(),
        };
        let mut unstored = BTreeSet::new();
        if is_entered {
            self.jump_to_header(&layout, header);
            unstored = std::mem::take(&mut self.state.unstored);
        }
        self.receive(&layout, header.poll, unstored.clone());
        self.leave(Reason::Poll);
        self.receive(&layout, header.body, unstored);
        self.plan.headers.insert(key, layout);
        self.frame_mut().headers.insert(key.1, header);
    }

    /// A guess at a loop header's layout: the present state, with room for what the loop writes.
    fn first_layout(&self, uses: Uses) -> Layout {
        let mut layout = Layout::of(&self.state.slots);
        let seen = self
            .request
            .profile
            .arrival(self.pc)
            .map_or(&[][..], |arrival| &arrival.registers);
        for (reg, &seen) in seen
            .iter()
            .enumerate()
            .filter(|&(reg, _)| uses.written.contains(reg))
        {
            layout.expect(
                self.slot(reg),
                Ty::expecting(seen),
                self.frame().pinned.contains(reg),
            );
        }
        layout
    }

    fn back_edge(&mut self) {
        let key = (self.frame().path, self.pc);
        let mut layout = self
            .plan
            .headers
            .remove(&key)
            .unwrap_or_else(|| Layout::of(&self.state.slots));
        if let Some(arrival) = self.request.profile.arrival(self.pc) {
            let wanted = self.plan.demands[&self.frame().function.id].before(self.pc);
            for (reg, &seen) in arrival.registers.iter().enumerate() {
                let slot = self.slot(reg);
                if let (Some(held), Some(ty)) = (
                    self.state.slots.get(slot),
                    layout.ty(slot).filter(|&ty| ty != Ty::Any),
                ) {
                    self.expect(
                        held.val,
                        seen,
                        ty.interval().is_some() && wanted.contains(reg),
                    );
                }
            }
        }
        self.plan.stale |= layout.admit(&self.state.slots, Ty::widen);
        match self.frame().headers.get(&key.1) {
            Some(&header) => self.jump_to_header(&layout, header),
            None => self.plan.stale = true,
        }
        self.plan.headers.insert(key, layout);
    }

    /// At a site: loads what the code in `range` reads, and checks that it has the types that were seen
    /// here. That takes the checks out of a loop, and lets a callee's arguments be passed unboxed.
    pub(super) fn speculate(&mut self, range: Range<Pc>) -> Uses {
        let function = self.frame().function;
        let uses = Uses::of(self.code, self.request.profile, function, range);
        let arrival = self.request.profile.arrival(self.pc);
        let Some(arrival) = arrival.filter(|_| !self.is_full()) else {
            return uses;
        };
        let read = uses.read & self.code.liveness().before(function, self.pc);
        let wanted = self.plan.demands[&function.id].before(self.pc);
        for (reg, &seen) in arrival
            .registers
            .iter()
            .enumerate()
            .filter(|&(reg, _)| read.contains(reg))
        {
            let val = self.read(self.slot(reg));
            self.expect(val, seen, val.ty == Ty::Any || wanted.contains(reg));
        }
        if uses.names {
            self.expect_bound(arrival.always_bound);
        }
        if uses.outer && arrival.outer_is_globals {
            self.expect_outer_is_globals();
        }
        uses
    }

    /// Checks that the innermost frame has these bindings, of its first word, in force.
    pub(super) fn expect_bound(&mut self, bits: u64) {
        let bound = self.part(Part::Bound);
        if let Ty::Bound { must, may } = bound.ty
            && bits & !must != 0
        {
            let word = self.word(bound);
            let present = self.emit.and(word, bits);
            let all_present = self.emit.compare(IntCC::Equal, present, bits as i64);
            self.guard(all_present, Reason::Name);
            self.refine_part(
                Part::Bound,
                Val::new(
                    Ty::Bound {
                        must: must | bits,
                        may: may | bits,
                    },
                    word,
                ),
            );
        }
    }

    pub(super) fn expect_outer_is_globals(&mut self) {
        let outer = self.part(Part::Outer);
        if outer != Val::GLOBALS {
            let (outer, globals) = (self.word(outer), self.word(Val::GLOBALS));
            let same = self.emit.equal(outer, globals);
            self.guard(same, Reason::Name);
            self.refine_part(Part::Outer, Val::GLOBALS);
        }
    }
}
