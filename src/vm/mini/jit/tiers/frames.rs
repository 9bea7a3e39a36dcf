//! Reading the frames of compiled code: for the collector's roots, and to turn them into the interpreter's.

#![allow(unsafe_code)]

use super::compiler::Version;
use crate::runtime::heap::{Heap, Tracer};
use crate::vm::mini::jit::lower::{FrameHeader, Layout, Site, Source};
use crate::vm::mini::jit::ssa::{Form, Repr};
use crate::vm::mini::value::{Closure, Entry, List, Map, Shape, Value};

/// The frame of a compiled function that has stopped at one of its sites.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct NativeFrame<'f>(&'f FrameHeader);

/// Where the innermost of the frames that are rebuilt stands.
#[derive(Clone, Copy)]
pub(crate) enum Standing {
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
    pub fn read(self, source: Source, made: &[Value]) -> Value {
        let saved = self.saved();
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
                Repr::Void | Repr::Word => unreachable!("it is no value"),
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

    /// Allocates the objects that escape analysis has kept out of the heap, in the order of the layout's list.
    pub fn make_sunk_objects(self, heap: &mut Heap) -> Vec<Value> {
        let mut made = Vec::new();
        for (form, contents) in &self.layout().sunk {
            let part = |at: usize| self.read(contents[at], &made);
            let object = heap.overdrawing(|heap| {
                Some(match *form {
                    Form::List { .. } => {
                        List::of_few(heap, contents.len(), (0..contents.len()).map(part))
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
                        Map::record(heap, layout, slots as usize, part).ok()?.into()
                    }
                    Form::Dictionary { room, .. } => {
                        let map = Map::alloc(heap, room as usize).ok()?;
                        for at in (0..contents.len()).step_by(2) {
                            map.append(
                                heap,
                                Entry {
                                    key: part(at),
                                    value: part(at + 1),
                                },
                            );
                        }
                        map.into()
                    }
                    Form::Closure(code) => {
                        let (kind, function) = Closure::parts_of(code);
                        heap.alloc(Closure {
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

    /// A word of its state that is no value.
    pub fn read_word(self, source: Source) -> u64 {
        match source {
            Source::Constant(bits, _) => bits,
            // SAFETY: the code has saved it there.
            Source::Saved(word, _) => unsafe { self.saved().add(word as usize).read() },
            Source::Known(_) | Source::Sunk(_) => unreachable!("these are values"),
        }
    }

    fn saved(self) -> *const u64 {
        std::ptr::with_exposed_provenance(self.address() + size_of::<FrameHeader>())
    }
}
