//! Reading the frames of compiled code: for the collector's roots, and to turn them into the interpreter's.
#![allow(unsafe_code)]

use super::compiler::Version;
use crate::runtime::heap::{Gc, Tracer};
use crate::vm::mini::bytecode::script::Reg;
use crate::vm::mini::exec::script::{Frame, Run};
use crate::vm::mini::jit::lower::{FrameHeader, Layout, Site, Source};
use crate::vm::mini::jit::ssa::{Form, FrameState, Repr};
use crate::vm::mini::rules::Collects;
use crate::vm::mini::value::{Closure, List, Map, Shape, Value};

/// The frame of a compiled function that has stopped at one of its sites.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct NativeFrame<'f>(&'f FrameHeader);

/// Where in the stack a frame's registers go, and its result.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub base: u32,
    pub result: u32,
}

/// Where the innermost of the frames that are rebuilt stands.
#[derive(Clone, Copy)]
pub(super) enum Standing {
    /// Before its instruction.
    Before,
    /// In its instruction's call.
    Calling,
    /// After its instruction, which has given this result.
    After(Value),
}

impl<'f> NativeFrame<'f> {
    /// # Safety
    /// The header must be null, or that of a compiled function which has called the runtime or another such function,
    /// and which does not go on while the result lives.
    pub unsafe fn new(header: *const FrameHeader) -> Option<Self> {
        // SAFETY: the caller's promise.
        unsafe { header.as_ref() }.map(Self)
    }

    pub fn address(self) -> usize {
        std::ptr::from_ref(self.0).expose_provenance()
    }

    pub fn caller(self) -> Option<Self> {
        // SAFETY: a function's caller has stopped at its call.
        unsafe { Self::new(self.0.caller) }
    }

    /// The frame and its compiled callers.
    pub fn chain(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |frame| frame.caller())
    }

    pub fn version(self) -> &'f Version {
        // SAFETY: a table is kept while code uses it, and its first entry is its version, which the program keeps.
        unsafe { &*std::ptr::with_exposed_provenance((*self.0.table).address) }
    }

    pub fn site_index(self) -> usize {
        self.0.site
    }

    pub fn site(self) -> &'f Site {
        &self.version().sites.all[self.0.site]
    }

    pub fn layout(self) -> &'f Layout {
        &self.version().sites.layouts[self.site().layout]
    }

    /// How many more frames the depth limit allowed when it was called.
    pub fn room(self) -> usize {
        self.0.room
    }

    /// A value of its state. `made` has the sunk objects.
    fn read(self, source: Source, made: &[Value]) -> Value {
        let saved =
            std::ptr::with_exposed_provenance::<u64>(self.address() + size_of::<FrameHeader>());
        // SAFETY: the code has saved each value of the site's layout as that says. The collector has kept their objects,
        // since they are roots.
        unsafe {
            let (bits, repr) = match source {
                Source::Sunk(index) => return made[index as usize],
                Source::Known(index) => return (*self.0.table.add(index as usize)).value,
                Source::Constant(bits, repr) => (bits, repr),
                Source::Saved(word, Repr::Bool) => (
                    saved.add(word as usize).cast::<u8>().read().into(),
                    Repr::Bool,
                ),
                Source::Saved(word, repr) => (saved.add(word as usize).read(), repr),
            };
            match repr {
                Repr::Int | Repr::Bool => (bits as i64 as f64).into(),
                Repr::Object(tag) => Value::from_bits(bits | tag.bits()),
                Repr::Boxed | Repr::Float => Value::from_bits(bits),
                Repr::Void | Repr::Word => unreachable!("a state has only values"),
            }
        }
    }

    /// Marks what the frame at this address and its callers hold.
    ///
    /// # Safety
    /// As for [`new`](Self::new).
    pub unsafe fn trace(address: usize, tracer: &mut Tracer) {
        // SAFETY: the caller's promise.
        let innermost = unsafe { Self::new(std::ptr::with_exposed_provenance(address)) };
        for frame in innermost.into_iter().flat_map(Self::chain) {
            let Layout { values, sunk, .. } = frame.layout();
            for &source in values
                .iter()
                .chain(sunk.iter().flat_map(|object| &object.1))
            {
                if !matches!(source, Source::Sunk(_)) {
                    frame.read(source, &[]).trace(tracer);
                }
            }
        }
    }

    fn make_sunk_objects(self, run: &mut Run<'_, '_>) -> Vec<Value> {
        let mut made = Vec::new();
        for (form, contents) in &self.layout().sunk {
            let part = |at: usize| self.read(contents[at], &made);
            let object = run.overdrawing(|run| {
                Some(match *form {
                    Form::List { .. } => {
                        List::of_few(run.heap(), contents.len(), (0..contents.len()).map(part))
                            .ok()?
                            .into()
                    }
                    Form::Record { shape, slots } => {
                        // SAFETY: the graph builder has taken it from a layout of this program.
                        let layout = unsafe { Shape::from_bits(shape) }.layout()?;
                        debug_assert_eq!(
                            (Shape::of(layout).bits(), layout.keys().len()),
                            (shape, contents.len())
                        );
                        Map::record(run.heap(), layout, slots as usize, part)
                            .ok()?
                            .into()
                    }
                    Form::Closure(code) => {
                        let (kind, function) = Closure::parts_of(code);
                        run.heap()
                            .alloc(Closure {
                                function,
                                kind,
                                outer: part(0).map()?,
                            })
                            .ok()?
                            .into()
                    }
                })
            });
            made.push(object.expect("the system has memory for one object"));
        }
        made
    }

    /// Pushes the interpreter's frames for it, all but the last `omitted`. Gives the place for the frame that the
    /// innermost is calling.
    pub fn rebuild(
        self,
        run: &mut Run<'_, '_>,
        mut place: Place,
        omitted: usize,
        innermost: Standing,
    ) -> Place {
        let (layout, made) = (self.layout(), self.make_sunk_objects(run));
        let (count, mut sources) = (layout.frames.len() - omitted, &layout.values[..]);
        for (at, state) in layout.frames[..count].iter().enumerate() {
            let own = sources
                .split_off(..=state.registers.len())
                .expect("each frame has its values");
            let standing = if at + 1 == count {
                innermost
            } else {
                Standing::Calling
            };
            place = self.push(run, place, (state, own), &made, standing);
        }
        place
    }

    /// Pushes only its innermost frame, which holds no sunk object, before its instruction.
    pub fn push_innermost(self, run: &mut Run<'_, '_>, place: Place) {
        let Layout { frames, values, .. } = self.layout();
        let state = &frames[frames.len() - 1];
        let own = &values[values.len() - 1 - state.registers.len()..];
        self.push(run, place, (state, own), &[], Standing::Before);
    }

    fn push(
        self,
        run: &mut Run<'_, '_>,
        place: Place,
        (state, sources): (&FrameState, &[Source]),
        made: &[Value],
        standing: Standing,
    ) -> Place {
        let routine = run.state.linked.known_routine(state.function);
        let routine = routine.expect("binding the code has made the routines");
        let function = routine.function();
        let effects = function.instr(state.pc).effects();
        make_room(run, 1, (place.base + routine.size) as usize);
        let registers = &mut run.state.store.stack[place.base as usize..][..routine.size as usize];
        registers.fill(Value::NULL);
        for (&reg, &source) in state.registers.iter().zip(&sources[1..]) {
            registers[reg as usize] = self.read(source, made);
        }
        let result: Reg = effects.writes.start;
        if let Standing::After(value) = standing
            && !effects.writes.is_empty()
        {
            registers[result as usize] = value;
        }
        let outer: Option<Gc<Map>> = self.read(sources[0], made).map();
        run.state.frames.push(Frame {
            routine,
            position: routine.position(state.pc + u32::from(!matches!(standing, Standing::Before))),
            outer: outer.expect("a frame's outer variables are a map"),
            base: place.base,
            result: place.result,
        });
        match standing {
            Standing::Calling => Place {
                base: place.base + function.liveness().across(state.pc, &effects),
                result: place.base + result,
            },
            _ => place,
        }
    }
}

/// Makes room for more frames, and for the stack to reach `top`, whatever the limits say.
#[inline]
pub(super) fn make_room(run: &mut Run<'_, '_>, frames: usize, top: usize) {
    let has_room = run.overdrawing(|run| {
        let state = &mut *run.state;
        state.store.heap.reserve(&mut state.frames, frames).ok()?;
        state.store.reach(top).ok()
    });
    has_room.expect("the system has memory for a frame");
}

/// Replaces the frame at index `waiting`, which stands at its border, by the frames of the compiled functions that ran in
/// its place. `innermost` is the last of them, without its last `omitted` frames. It has called the frames above.
pub(super) fn flatten(
    run: &mut Run<'_, '_>,
    waiting: usize,
    innermost: Option<NativeFrame<'_>>,
    omitted: usize,
) {
    let called = run.state.frames.split_off(waiting + 1);
    let Frame { base, result, .. } = run.state.frames.pop().expect("a frame is waiting");
    let top = called
        .iter()
        .map(|frame| frame.base + frame.routine.size)
        .max()
        .unwrap_or(base);
    let registers = run.state.store.stack[base as usize..top as usize].to_vec();

    let chain: Vec<_> = innermost.into_iter().flat_map(NativeFrame::chain).collect();
    let mut place = Place { base, result };
    for (depth, frame) in chain.into_iter().enumerate().rev() {
        place = frame.rebuild(
            run,
            place,
            if depth == 0 { omitted } else { 0 },
            Standing::Calling,
        );
    }

    let shift = place.base - base;
    make_room(run, called.len(), (top + shift) as usize);
    run.state.store.stack[place.base as usize..][..registers.len()].copy_from_slice(&registers);
    for (above, mut frame) in called.into_iter().enumerate() {
        frame.base += shift;
        frame.result = if above == 0 {
            place.result
        } else {
            frame.result + shift
        };
        run.state.frames.push(frame);
    }
}
