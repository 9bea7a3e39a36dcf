//! The state of a running script: one stack of registers, a stack of frames over it, and the heap.

use std::sync::Arc;
use std::time::Duration;

use foldhash::HashMap;

use super::host_objects::HostObjects;
use super::inherited::InheritedCache;
use super::linked::Linked;
use super::routine::{Position, Routine};
use crate::runtime::clock::Clock;
use crate::runtime::config::Config;
use crate::runtime::error::RunError;
use crate::runtime::heap::{Collection, Gc, Heap, Tracer, shrink};
use crate::runtime::host::{BindingId, HostFunction};
use crate::runtime::machine::{Context, Pause};
use crate::runtime::sampler::Sampler;
use crate::runtime::signal::Signal;
use crate::runtime::stats::Activity;
use crate::vm::mini::bytecode::script::{Pc, Reg};
use crate::vm::mini::code::script::Library;
use crate::vm::mini::rules::{Arguments, Collects, Receiver, Rules, Store};
use crate::vm::mini::value::{Map, Value, View};

/// One activation of a function.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Frame {
    pub routine: Gc<Routine>,
    /// Its next instruction.
    pub position: Position,
    /// The variable map that its closure holds, or the globals.
    pub outer: Gc<Map>,
    /// Where its `r0` lies in the stack.
    pub base: u32,
    /// Where in the stack its result goes.
    pub result: u32,
}

impl Frame {
    #[inline]
    pub fn pc(&self) -> Pc {
        self.routine.pc(self.position)
    }
}

/// A compiled function that has called the interpreter, with its compiled callers. They hold roots.
pub(crate) struct Suspended {
    /// The address of its native frame.
    pub frame: usize,
    pub trace: unsafe fn(usize, &mut Tracer),
}

/// The values that the VM makes for a script, each when it is first needed.
#[derive(Default)]
pub(crate) struct Builtins {
    /// The maps `list`, `string` and so on, by [`Receiver`].
    pub types: [Option<Gc<Map>>; Receiver::ALL.len()],
    /// The intrinsics as function values, by their ids.
    pub intrinsics: Vec<Value>,
    /// What names mean that no variable has: the host functions and intrinsics that were looked up.
    pub names: Option<Gc<Map>>,
    /// The values of the host's bindings.
    pub bindings: HashMap<BindingId, Value>,
    /// Those maps among them whose assignments a host function decides on.
    pub hooks: Vec<(Gc<Map>, HostFunction)>,
    /// What the intrinsics `intrinsics` and `version` give.
    pub intrinsics_map: Option<Gc<Map>>,
    pub version: Option<Gc<Map>>,
}

pub(crate) struct State {
    /// Its stack reaches at least to the end of every frame.
    pub store: Store,
    /// The running frame is the last. Each begins right after the registers that are live in its caller.
    pub frames: Vec<Frame>,
    /// How many frames fit without growing `frames` or passing the depth limit.
    pub frame_room: usize,
    /// The compiled functions that are waiting for the interpreter, and how many more frames there are than `frames`
    /// has because of them.
    pub suspended: Vec<Suspended>,
    pub hidden_frames: isize,
    /// `None` until they are first needed.
    pub globals: Option<Gc<Map>>,
    /// What the outermost frame returned.
    pub result: Value,
    /// For each module that is running, how many frames lie below its own, and its name.
    pub imports: Vec<(usize, Value)>,
    pub builtins: Builtins,
    pub inherited: InheritedCache,
    pub objects: HostObjects,
    /// The code of the intrinsics that the program was loaded with.
    intrinsics: &'static [Body],
    /// The host's generation when its names were last looked up.
    host_generation: u64,
    pub random: fastrand::Rng,
    pub clock: Clock,
    /// The profiler, which starts with a profiled script's first run. It samples the address of the running `Op`.
    pub sampler: Option<Arc<Sampler>>,
    /// How long the last `wait` asked for.
    pub wait_time: Duration,
    /// Last, since it holds the program, whose constants and layouts the heap's objects point to.
    pub linked: Linked,
}

impl State {
    pub fn new(
        library: Arc<Library>,
        intrinsics: &'static [Body],
        config: &Config,
        signal: Arc<Signal>,
    ) -> Self {
        Self {
            store: Store::new(config, signal),
            frames: Vec::new(),
            frame_room: 0,
            suspended: Vec::new(),
            hidden_frames: 0,
            globals: None,
            result: Value::NULL,
            imports: Vec::new(),
            builtins: Builtins::default(),
            inherited: InheritedCache::default(),
            objects: HostObjects::default(),
            intrinsics,
            host_generation: 0,
            random: if config.is_repeatable {
                fastrand::Rng::with_seed(0)
            } else {
                fastrand::Rng::new()
            },
            clock: Clock::new(config.is_repeatable),
            sampler: None,
            wait_time: Duration::ZERO,
            linked: Linked::new(library),
        }
    }

    /// The globals are made when they are first needed, since that can fail.
    pub fn globals(&mut self) -> Result<Gc<Map>, RunError> {
        match self.globals {
            Some(globals) => Ok(globals),
            None => Ok(*self.globals.insert(Map::alloc(&mut self.store.heap, 0)?)),
        }
    }

    /// Makes a [`Run`] of this state. If the host has defined names since the last one, what was looked up is forgotten.
    pub fn run_with<'a, 'c>(
        &'a mut self,
        cx: &'a mut Context<'c>,
    ) -> Result<Run<'a, 'c>, RunError> {
        if self.host_generation != cx.host.catalog().generation() {
            self.host_generation = cx.host.catalog().generation();
            self.forget_host_functions(cx.host.catalog());
        }
        Ok(Run {
            globals: self.globals()?,
            intrinsics: self.intrinsics,
            state: self,
            cx,
        })
    }

    /// The frame that has `above` others above it, and the instruction that it is at.
    pub fn frame_at(&self, above: usize) -> (&Frame, Pc) {
        let frame = &self.frames[self.frames.len() - 1 - above];
        (frame, frame.pc() - Pc::from(above > 0))
    }

    /// Must be called between instructions or from a host function, with the running frame's position up to date.
    #[allow(unsafe_code)]
    pub fn collect(&mut self, collection: Collection) {
        self.shrink_stacks();
        let _interlude = self
            .sampler
            .as_ref()
            .map(|it| it.interlude(Activity::Collecting));
        let live =
            self.frames
                .last()
                .map_or(0, |frame| match frame.position == frame.routine.border() {
                    true => frame.base,
                    false => frame.base + frame.routine.function().liveness().before(frame.pc()),
                });
        let Builtins {
            types,
            intrinsics,
            names,
            bindings,
            hooks: _,
            intrinsics_map,
            version,
        } = &self.builtins;
        let maps = [self.globals, *names, *intrinsics_map, *version]
            .into_iter()
            .chain(*types)
            .flatten();
        let names = self.imports.iter().map(|(_, name)| name);
        let values = self.store.stack[..live as usize]
            .iter()
            .chain(intrinsics)
            .chain(names)
            .chain(bindings.values())
            .chain([&self.result]);
        // Links and compiled code store into these maps by address, with no write barrier.
        if let Some(globals) = self.globals {
            self.store.heap.note_store(globals);
        }
        self.linked.watchers.note_stores(&self.store.heap);
        let mut dead_objects = Vec::new();
        // SAFETY: between instructions these are all the values there are. The verifier has shown that
        // each register up to `live` was written in its frame's time, and that the ones above are written
        // before they are read. Inline caches are broken when a map that they depend on dies, and compiled
        // code is suspended whenever this runs. Lists and maps note all other stores.
        unsafe {
            self.store.heap.collect(collection, |tracer| {
                tracer.mark_each(values.copied(), Value::trace);
                let maps = maps.chain(self.frames.iter().map(|frame| frame.outer));
                tracer.mark_each(maps, |map, tracer| tracer.mark(map));
                for waiting in &self.suspended {
                    (waiting.trace)(waiting.frame, tracer);
                }
                self.linked.trace(tracer);
                self.linked.watchers.forget_dead_maps(tracer);
                dead_objects = self.objects.take_dead(tracer);
            });
        }
        for object in dead_objects {
            object.finalize(&self.store.heap);
        }
    }

    /// How many frames `frames` may have.
    #[inline]
    pub fn frame_limit(&self, max_depth: usize) -> usize {
        max_depth.saturating_add_signed(-self.hidden_frames)
    }

    /// Gives up what a deep recursion has left of the stacks.
    fn shrink_stacks(&mut self) {
        let tops = self
            .frames
            .iter()
            .map(|frame| frame.base + frame.routine.size);
        self.store.shrink_stack(tops.max().unwrap_or(0) as usize);
        self.store.heap.release(shrink(&mut self.frames));
        self.frame_room = self.frame_room.min(self.frames.capacity());
    }
}

/// All that an instruction can reach. The rules of the script set are methods of this type.
pub(crate) struct Run<'a, 'c> {
    pub state: &'a mut State,
    pub cx: &'a mut Context<'c>,
    pub globals: Gc<Map>,
    /// The code of the intrinsics that the program was loaded with.
    pub intrinsics: &'static [Body],
}

/// The code of an intrinsic, by how much of the machine it needs. One that fails must have changed
/// nothing, since it may be tried again.
#[derive(Clone, Copy)]
pub(crate) enum Body {
    /// It works on values and streams alone, so the base instruction set can have it too.
    Plain(fn(&mut Rules<'_, '_>, &Arguments) -> Result<Value, RunError>),
    /// It uses what only a script's machine has, such as the built-in types, but not the frames.
    Machine(fn(&mut Run<'_, '_>, &Arguments) -> Result<Value, RunError>),
    /// It looks at the frames, or changes the flow of control, and so is always stepped.
    Control(fn(&mut Run<'_, '_>, &Arguments) -> Result<Request, RunError>),
}

/// What a call asks of the machine.
pub(crate) enum Request {
    /// It is complete, with this result.
    Value(Value),
    /// It is complete, with this result, and the script is to pause.
    Pause(Value, Pause),
    /// The module of this name is to run.
    Import(Value),
}

impl<'c> Run<'_, 'c> {
    #[inline(always)]
    pub fn rules(&mut self) -> Rules<'_, 'c> {
        Rules {
            store: &mut self.state.store,
            owner: &self.state.linked,
            cx: self.cx,
        }
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_> {
        View::new(
            &self.state.linked,
            &[],
            self.cx.signal,
            &self.state.store.heap,
        )
    }

    #[inline(always)]
    pub fn library(&self) -> &Library {
        &self.state.linked.library
    }

    #[inline(always)]
    pub fn frame(&self) -> &Frame {
        &self.state.frames[self.state.frames.len() - 1]
    }

    #[inline(always)]
    pub fn move_to(&mut self, position: Position) {
        let running = self.state.frames.len() - 1;
        self.state.frames[running].position = position;
    }

    /// Tells the profiler, if there is one, that the running frame's instruction is next.
    pub fn note_position(&self, activity: Activity) {
        if let Some(sampler) = &self.state.sampler {
            sampler.note(self.frame().position.as_ptr().addr(), activity);
        }
    }

    /// Where a register of the running frame lies in the stack.
    #[inline(always)]
    pub fn index_of(&self, reg: Reg) -> usize {
        self.frame().base as usize + reg as usize
    }

    #[inline(always)]
    pub fn get(&self, reg: Reg) -> Value {
        self.state.store.stack[self.index_of(reg)]
    }

    #[inline(always)]
    pub fn set(&mut self, reg: Reg, value: Value) {
        let index = self.index_of(reg);
        self.state.store.stack[index] = value;
    }
}

impl Collects for Run<'_, '_> {
    fn heap(&mut self) -> &mut Heap {
        &mut self.state.store.heap
    }

    fn collect(&mut self, collection: Collection) {
        self.state.collect(collection);
    }
}
