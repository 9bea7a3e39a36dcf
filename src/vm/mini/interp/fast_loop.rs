//! The fast loop. It runs the usual cases of the usual instructions, and stops before anything else,
//! with nothing changed, for `Run::step` to take over. So it never fails, and never collects.
//!
//! Its two raw pointers rest on the verifier. `op` stays within its function, because jumps do, and
//! because each function ends in an `Op::Step`. `regs` is followed by the running function's span,
//! because a frame is pushed only once the stack reaches that far.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;

use super::countdowns::Countdowns;
use super::op::{Distance, Hint, MAX_COST, Op, VariableLookup};
use crate::runtime::heap::Gc;
use crate::vm::mini::bytecode::Reg;
use crate::vm::mini::code::{Arith, Compare, Instr, Named, Operand, Pc};
use crate::vm::mini::exec::{Frame, Run};
use crate::vm::mini::value::{BindingId, Entry, List, Map, Place, Value, is_bound};

/// Why the fast loop stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stop {
    /// The next instruction needs `Run::step`.
    Step,
    /// It reached a loop header or a function's entry whose countdown ran out, or the signal is raised.
    Site,
}

/// The running frame's registers.
#[derive(Clone, Copy)]
struct Regs(*mut Value);

impl Regs {
    #[inline(always)]
    fn get(self, reg: Reg) -> Value {
        // SAFETY: the register is within the frame's span.
        unsafe { self.0.add(reg.into()).read() }
    }

    #[inline(always)]
    fn set(self, reg: Reg, value: impl Into<Value>) {
        // SAFETY: the register is within the frame's span.
        unsafe { self.0.add(reg.into()).write(value.into()) }
    }

    #[inline(always)]
    fn double(self, reg: Reg) -> f64 {
        self.get(reg).as_double()
    }
}

/// The item of a list that a non-negative index in range means.
#[inline(always)]
fn item(list: &Gc<List>, index: Value) -> Option<&Cell<Value>> {
    if index.bits() >= f64::from(i32::MAX).to_bits() {
        return None;
    }
    // SAFETY: only the doubles from 0 up to `i32::MAX` have smaller bits.
    list.cells()
        .get(unsafe { index.as_double().to_int_unchecked::<i64>() } as usize)
}

impl Run<'_, '_> {
    /// `ops` must be the fused form of `self.code`.
    pub fn interpret(&mut self, ops: &[Op], countdowns: &mut Countdowns) -> Stop {
        assert_eq!(ops.len(), self.code.instrs.len());
        if self.cx.metered {
            self.fast_loop::<true>(ops, countdowns)
        } else {
            self.fast_loop::<false>(ops, countdowns)
        }
    }

    #[inline(always)]
    fn regs(&mut self, base: usize) -> Regs {
        Regs(self.state.stack.as_mut_ptr().wrapping_add(base))
    }

    #[inline(never)]
    fn fast_loop<const METERED: bool>(&mut self, ops: &[Op], countdowns: &mut Countdowns) -> Stop {
        let (start, signal, mut fuel) = (ops.as_ptr(), self.cx.signal, self.cx.fuel);
        let mut op = start.wrapping_add(self.frame().pc as usize);
        let mut regs = self.regs(self.frame().base as usize);
        let pc_of = |op: *const Op| ((op.addr() - start.addr()) / size_of::<Op>()) as Pc;

        let stop = 'run: loop {
            macro_rules! slow {
                () => {{
                    std::hint::cold_path();
                    break 'run Stop::Step;
                }};
            }
            macro_rules! or_slow {
                ($option:expr) => {
                    match $option {
                        Some(value) => value,
                        None => slow!(),
                    }
                };
            }
            macro_rules! go {
                ($to:expr, $cost:expr) => {{
                    op = $to;
                    if METERED {
                        fuel -= $cost as u64;
                    }
                }};
            }
            macro_rules! next {
                ($count:expr) => {
                    go!(op.wrapping_add($count), $count)
                };
            }
            macro_rules! arrive {
                () => {
                    if countdowns.tick(pc_of(op)) || signal.is_raised() {
                        std::hint::cold_path();
                        break 'run Stop::Site;
                    }
                };
            }
            macro_rules! jump {
                ($distance:expr, $cost:expr) => {{
                    let distance: Distance = $distance;
                    go!(op.wrapping_byte_offset(distance as isize), $cost);
                    if distance <= 0 {
                        arrive!();
                    }
                }};
            }
            // A NaN result means a NaN, or an operand that is no number.
            macro_rules! number {
                ($op:ident, $a:expr, $b:expr) => {
                    or_slow!(Some(Arith::$op.on_numbers($a, $b)).filter(|result| !result.is_nan()))
                };
            }
            macro_rules! arith {
                ($op:ident, $dst:expr, $a:expr, $b:expr) => {{
                    regs.set($dst, number!($op, regs.double($a), regs.double($b)));
                    next!(1)
                }};
            }
            macro_rules! load_arith {
                ($op:ident, $dst:expr, $a:expr, $temp:expr, $k:expr) => {{
                    let result = number!($op, regs.double($a), $k);
                    regs.set($temp, $k);
                    regs.set($dst, result);
                }};
            }
            macro_rules! ordered {
                ($op:expr, $a:expr, $b:expr) => {{
                    let (a, b): (f64, f64) = ($a, $b);
                    if a.is_nan() || b.is_nan() {
                        slow!()
                    }
                    $op.holds(a, b)
                }};
            }
            macro_rules! equal {
                ($a:expr, $b:expr) => {
                    match ($a, $b) {
                        (a, b) if a.number().is_some() => a.as_double() == b.as_double(),
                        _ if signal.is_raised() => slow!(),
                        (a, b) => or_slow!(a.shallow_equal(b)),
                    }
                };
            }
            macro_rules! fork {
                ($holds:expr, $fork:expr) => {
                    if $holds {
                        jump!($fork.jump, $fork.cost)
                    } else {
                        go!(op.wrapping_add($fork.skip.into()), 1)
                    }
                };
            }
            macro_rules! load_if {
                ($holds:expr, $temp:expr, $k:expr, $jump:expr) => {{
                    let holds = $holds;
                    regs.set($temp, $k);
                    if holds {
                        // Keeps this a branch: as a conditional move it would stall the next `Op`.
                        std::hint::black_box(());
                        go!(op.wrapping_byte_offset($jump as isize), 3)
                    } else {
                        go!(op.wrapping_add(3), 2)
                    }
                }};
            }

            if METERED && fuel < MAX_COST {
                slow!();
            }
            // SAFETY: see the module's documentation.
            match *unsafe { &*op } {
                Op::Step => break Stop::Step,
                Op::Move { dst, src } => (regs.set(dst, regs.get(src)), next!(1)).1,
                Op::Const { dst, value } => (regs.set(dst, value), next!(1)).1,

                Op::Add { dst, a, b } => arith!(Add, dst, a, b),
                Op::Sub { dst, a, b } => arith!(Sub, dst, a, b),
                Op::Mul { dst, a, b } => arith!(Mul, dst, a, b),
                Op::Div { dst, a, b } => arith!(Div, dst, a, b),
                Op::Mod { dst, a, b } => arith!(Mod, dst, a, b),
                Op::AddK { dst, a, temp, k } => (load_arith!(Add, dst, a, temp, k), next!(2)).1,
                Op::SubK { dst, a, temp, k } => (load_arith!(Sub, dst, a, temp, k), next!(2)).1,
                Op::MulK { dst, a, temp, k } => (load_arith!(Mul, dst, a, temp, k), next!(2)).1,
                Op::DivK { dst, a, temp, k } => (load_arith!(Div, dst, a, temp, k), next!(2)).1,
                Op::ModK { dst, a, temp, k } => (load_arith!(Mod, dst, a, temp, k), next!(2)).1,
                Op::AddKLoop {
                    dst,
                    a,
                    temp,
                    jump,
                    k,
                } => {
                    load_arith!(Add, dst, a, temp, k);
                    go!(op.wrapping_byte_offset(jump as isize), 3);
                    arrive!();
                }

                Op::Jump { jump } => go!(op.wrapping_byte_offset(jump as isize), 1),
                Op::Loop { jump } => (go!(op.wrapping_byte_offset(jump as isize), 1), arrive!()).1,
                Op::Test { src, when, jump } => {
                    let value = regs.get(src);
                    let is_true = value
                        .number()
                        .map_or_else(|| self.view().is_true(value), |number| number != 0.0);
                    if is_true == when {
                        jump!(jump, 1)
                    } else {
                        next!(1)
                    }
                }
                Op::Compare {
                    op: test,
                    dst,
                    a,
                    b,
                } => {
                    regs.set(dst, ordered!(test, regs.double(a), regs.double(b)));
                    next!(1)
                }
                Op::CompareK {
                    op: test,
                    dst,
                    a,
                    k,
                } => (regs.set(dst, ordered!(test, regs.double(a), k)), next!(1)).1,

                Op::Lt { a, b, fork } => {
                    fork!(ordered!(Compare::Lt, regs.double(a), regs.double(b)), fork)
                }
                Op::Le { a, b, fork } => {
                    fork!(ordered!(Compare::Le, regs.double(a), regs.double(b)), fork)
                }
                Op::Eq { a, b, fork } => fork!(equal!(regs.get(a), regs.get(b)), fork),
                Op::Ne { a, b, fork } => fork!(!equal!(regs.get(a), regs.get(b)), fork),
                Op::LtK { a, k, fork } => {
                    fork!(ordered!(Compare::Lt, regs.double(a), k.into()), fork)
                }
                Op::LeK { a, k, fork } => {
                    fork!(ordered!(Compare::Le, regs.double(a), k.into()), fork)
                }
                Op::GtK { a, k, fork } => {
                    fork!(ordered!(Compare::Lt, k.into(), regs.double(a)), fork)
                }
                Op::GeK { a, k, fork } => {
                    fork!(ordered!(Compare::Le, k.into(), regs.double(a)), fork)
                }
                Op::EqK { a, k, fork } => fork!(regs.double(a) == f64::from(k), fork),
                Op::NeK { a, k, fork } => fork!(regs.double(a) != f64::from(k), fork),
                Op::LoadLt { a, temp, jump, k } => {
                    load_if!(ordered!(Compare::Lt, regs.double(a), k), temp, k, jump)
                }
                Op::LoadLe { a, temp, jump, k } => {
                    load_if!(ordered!(Compare::Le, regs.double(a), k), temp, k, jump)
                }
                Op::LoadGt { a, temp, jump, k } => {
                    load_if!(ordered!(Compare::Lt, k, regs.double(a)), temp, k, jump)
                }
                Op::LoadGe { a, temp, jump, k } => {
                    load_if!(ordered!(Compare::Le, k, regs.double(a)), temp, k, jump)
                }
                Op::LoadEq { a, temp, jump, k } => load_if!(regs.double(a) == k, temp, k, jump),
                Op::LoadNe { a, temp, jump, k } => load_if!(regs.double(a) != k, temp, k, jump),

                Op::List { .. } | Op::Map { .. } if self.state.heap.is_due() => slow!(),
                Op::List { dst, hint } => {
                    regs.set(
                        dst,
                        or_slow!(List::alloc(&mut self.state.heap, hint.into()).ok()),
                    );
                    next!(1)
                }
                Op::Map { dst, hint } => {
                    regs.set(
                        dst,
                        or_slow!(Map::alloc(&mut self.state.heap, hint.into()).ok()),
                    );
                    next!(1)
                }
                Op::Push { list, src } => {
                    or_slow!(
                        regs.get(list)
                            .list()
                            .filter(|list| list.push_within_capacity(regs.get(src)))
                    );
                    next!(1)
                }
                Op::Index {
                    dst,
                    container,
                    key,
                    ref hint,
                } => {
                    let (container, key) = (regs.get(container), regs.get(key));
                    match container.list() {
                        Some(list) => regs.set(dst, or_slow!(item(&list, key)).get()),
                        None => regs.set(dst, or_slow!(self.read_other(container, key, hint))),
                    }
                    next!(1)
                }
                Op::Field {
                    dst,
                    container,
                    temp,
                    ref hint,
                    k,
                } => {
                    let value =
                        or_slow!(self.read_field(or_slow!(regs.get(container).map()), k, hint));
                    regs.set(temp, k);
                    regs.set(dst, value);
                    next!(2)
                }
                Op::SetIndex {
                    container,
                    key,
                    src,
                    ref hint,
                } => {
                    let (container, key, value) =
                        (regs.get(container), regs.get(key), regs.get(src));
                    match container.list() {
                        Some(list) => or_slow!(item(&list, key)).set(value),
                        None => {
                            or_slow!(self.write_entry(
                                or_slow!(container.map()),
                                Entry { key, value },
                                hint
                            ))
                        }
                    }
                    next!(1)
                }
                Op::SetIndexK {
                    container,
                    key,
                    temp,
                    k,
                } => {
                    regs.set(temp, k);
                    match regs
                        .get(container)
                        .list()
                        .as_ref()
                        .and_then(|list| item(list, regs.get(key)))
                    {
                        Some(item) => (item.set(k), next!(2)).1,
                        None => next!(1),
                    }
                }

                Op::Assign {
                    dst,
                    src,
                    bit,
                    keep,
                } => {
                    self.frame().named.update(|named| named & keep | 1 << bit);
                    regs.set(dst, regs.get(src));
                    next!(1)
                }
                Op::AssignScoped { binding, .. } if !is_bound(self.frame().bound(), binding) => {
                    slow!()
                }
                Op::AssignScoped { dst, src, .. } => (regs.set(dst, regs.get(src)), next!(1)).1,
                Op::Variable {
                    dst,
                    call,
                    ref lookup,
                } => {
                    regs.set(
                        dst,
                        or_slow!(
                            self.read_variable(lookup)
                                .filter(|value| !call || value.closure().is_none())
                        ),
                    );
                    next!(1)
                }
                Op::Outer { dst } => (regs.set(dst, self.frame().outer), next!(1)).1,
                Op::Globals { dst } => (regs.set(dst, self.globals), next!(1)).1,

                Op::CallWindow {
                    window,
                    span,
                    entry,
                } => {
                    let base = self.index_of(window);
                    if !self.state.has_room(base + usize::from(span)) {
                        slow!();
                    }
                    self.jump(pc_of(op) + 1);
                    self.state
                        .frames
                        .push(Frame::new(entry, base, base, self.globals, None));
                    regs = self.regs(base);
                    go!(start.wrapping_add(entry as usize), 1);
                    arrive!();
                }
                Op::Call {
                    dst,
                    window,
                    callee,
                    words,
                } => {
                    let entry =
                        or_slow!(self.call_plain(regs, pc_of(op), [dst, window, callee], words));
                    regs = self.regs(self.frame().base as usize);
                    go!(start.wrapping_add(entry as usize), 1);
                    arrive!();
                }
                Op::Intrinsic { intrinsic, .. }
                    if self.state.overrides.has(Named::Intrinsic(intrinsic)) =>
                {
                    slow!()
                }
                Op::Intrinsic { .. } if self.state.heap.is_due() || signal.is_raised() => slow!(),
                Op::Intrinsic { window, intrinsic } => {
                    let (a, b) = (regs.get(window), Regs(regs.0.wrapping_add(1)).get(window));
                    regs.set(window, or_slow!(self.intrinsic(intrinsic, a, b).ok()));
                    next!(1)
                }
                Op::Return => {
                    let [.., caller, callee] = &self.state.frames[..] else {
                        slow!()
                    };
                    if signal.is_raised() {
                        slow!();
                    }
                    let (pc, base, result) = (caller.pc, caller.base, callee.result);
                    self.state.frames.pop();
                    self.regs(result as usize).set(0, regs.get(0));
                    regs = self.regs(base as usize);
                    go!(start.wrapping_add(pc as usize), 1);
                }
            }
        };
        self.jump(pc_of(op));
        self.cx.fuel = fuel;
        stop
    }

    /// A `CALL` that has room, of a function that is not scoped. Returns the callee's entry.
    #[inline(always)]
    fn call_plain(
        &mut self,
        regs: Regs,
        pc: Pc,
        [dst, window, callee]: [Reg; 3],
        words: u32,
    ) -> Option<Pc> {
        let closure = regs.get(callee).closure()?;
        let (callee, base, count) = (
            self.code.function(closure.function),
            self.index_of(window),
            words.saturating_sub(2),
        );
        if callee.scoped
            || count as usize > callee.parameters
            || !self.state.has_room(base + callee.span())
        {
            return None;
        }
        let arguments = self.regs(base);
        for at in 1..=count {
            match self.code.instr(pc + at) {
                Instr::Arg(Operand::Reg(reg)) => arguments.set(at as Reg, regs.get(reg)),
                Instr::Arg(Operand::Int(integer)) => arguments.set(at as Reg, f64::from(integer)),
                _ => {}
            }
        }
        let frame = Frame::new(callee.entry, base, self.index_of(dst), closure.outer, None);
        self.jump(pc + words);
        self.state.enter_fresh(callee, frame, count as usize);
        Some(callee.entry)
    }

    /// Looks for a key where it was last time, and otherwise notes where it is now.
    #[inline(always)]
    fn locate(&self, map: Gc<Map>, key: Value, hint: &Hint) -> Option<Option<Place>> {
        let position = hint.load(Relaxed) as usize;
        // A NaN has the same bits as itself, but is never found.
        if map.has_at(position, key) && key.string().is_some() {
            return Some(Some(Place::Entry(position)));
        }
        self.search(map, key, hint)
    }

    #[inline(never)]
    fn search(&self, map: Gc<Map>, key: Value, hint: &Hint) -> Option<Option<Place>> {
        let place = self
            .view()
            .find(map, key)
            .ok()
            .filter(|_| !self.cx.signal.is_raised())?;
        if let Some(Place::Entry(position)) = place {
            hint.store(position as u32, Relaxed);
        }
        Some(place)
    }

    /// `key` is a constant string.
    #[inline(always)]
    fn read_field(&self, map: Gc<Map>, key: Value, hint: &Hint) -> Option<Value> {
        let position = hint.load(Relaxed) as usize;
        if map.has_at(position, key) {
            return Some(map.entry(position).value);
        }
        Some(
            self.view()
                .read_constant(map, self.search(map, key, hint)??, key),
        )
    }

    #[inline(always)]
    fn read_other(&mut self, container: Value, key: Value, hint: &Hint) -> Option<Value> {
        match container.map() {
            Some(map) => Some(self.view().read(map, self.locate(map, key, hint)??)),
            None => container.string()?.ascii_at(key),
        }
    }

    /// Sets a key, if that takes no more memory.
    #[inline(always)]
    fn write_entry(&mut self, map: Gc<Map>, entry: Entry, hint: &Hint) -> Option<()> {
        match self.locate(map, entry.key, hint)? {
            Some(Place::Entry(position)) => map.update(position, entry.value),
            Some(Place::Register(index)) => self.regs(index).set(0, entry.value),
            None if map.has_room() => map.append(entry, &self.view()),
            None => return None,
        }
        Some(())
    }

    #[inline(always)]
    fn read_variable(&self, lookup: &VariableLookup) -> Option<Value> {
        let register = |bound: &[Cell<u64>], candidates: &[(BindingId, Reg)]| {
            candidates
                .iter()
                .find(|&&(binding, _)| is_bound(bound, binding))
                .map(|&(_, reg)| reg)
        };
        let frame = self.frame();
        if let Some(reg) = register(frame.bound(), &lookup.locals) {
            return Some(self.get(reg));
        }
        if frame.scope.is_some_and(|map| !map.is_unused()) {
            return None;
        }
        if frame.outer != self.globals
            && let Some(place) = self.locate(frame.outer, lookup.name, &lookup.hint)?
        {
            return Some(self.view().read_constant(frame.outer, place, lookup.name));
        }
        match self
            .globals
            .scope()
            .and_then(|scope| register(scope.bound, &lookup.globals))
        {
            Some(reg) => Some(self.state.stack[usize::from(reg)]),
            None => self.read_field(self.globals, lookup.name, &lookup.hint),
        }
    }
}
