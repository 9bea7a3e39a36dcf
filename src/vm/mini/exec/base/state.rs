//! The state of a running program: one stack of registers, a stack of frames over it, and the heap.

use super::frame::Frame;
use super::overrides::Overrides;
use crate::runtime::config::Config;
use crate::runtime::error::RunError;
use crate::runtime::heap::{Gc, Heap, OutOfMemory};
use crate::runtime::host::HostFunction;
use crate::runtime::machine::Context;
use crate::vm::mini::bytecode::base::Reg;
use crate::vm::mini::code::base::{Code, Pc};
use crate::vm::mini::exec::script::Body;
use crate::vm::mini::rules::{Arguments, Collects, IntrinsicId, Rules, Store};
use crate::vm::mini::value::{Map, Value, View};

pub(crate) struct State {
    /// Its stack reaches at least to the end of every frame's span. It never shrinks, and all of it is a root,
    /// because a caller may read what a callee left behind.
    pub store: Store,
    /// The running frame is the last.
    pub frames: Vec<Frame>,
    /// How many frames fit without growing `frames` or passing the depth limit.
    pub frame_room: usize,
    /// The variable map of the first frame of `@main`. `None` until the program has started.
    pub globals: Option<Gc<Map>>,
    pub result: Value,
    /// The host function, if any, for each of the code's `callees`.
    pub links: Vec<Option<HostFunction>>,
    pub overrides: Overrides,
}

impl State {
    pub fn new(config: &Config) -> Self {
        Self {
            store: Store::new(config),
            frames: Vec::new(),
            frame_room: 0,
            globals: None,
            result: Value::NULL,
            links: Vec::new(),
            overrides: Overrides::default(),
        }
    }

    /// Whether one more frame fits, if it reaches to `top`.
    #[inline(always)]
    pub fn has_room(&self, top: usize) -> bool {
        self.frames.len() < self.frame_room && top <= self.store.stack.len()
    }

    /// Makes room for `count` more frames, as far as the depth limit allows them.
    #[inline]
    pub fn reserve_frames(&mut self, count: usize, max_depth: usize) -> Result<(), OutOfMemory> {
        self.store.heap.reserve(&mut self.frames, count)?;
        self.frame_room = self.frames.capacity().min(max_depth);
        Ok(())
    }

    /// Must be called between instructions.
    #[allow(unsafe_code)]
    pub fn collect(&mut self) {
        let maps = self
            .frames
            .iter()
            .flat_map(|frame| [Some(frame.outer), frame.scope])
            .chain([self.globals]);
        // SAFETY: between instructions these are all the values there are. Every register was marked
        // by the last collection or written since, so none is stale. Compiled code is never running:
        // it returns to the interpreter when a collection is due.
        unsafe {
            self.store.heap.collect(|tracer| {
                for value in self.store.stack.iter().chain([&self.result]) {
                    value.trace(tracer);
                }
                for map in maps.flatten() {
                    tracer.mark(map);
                }
            });
        }
    }
}

/// All that an instruction can reach. The rules of the VM are methods of this type.
pub(crate) struct Run<'a, 'c> {
    pub code: &'a Code,
    pub state: &'a mut State,
    pub cx: &'a mut Context<'c>,
    pub globals: Gc<Map>,
    /// The functions of the intrinsics that `code` was loaded with.
    pub intrinsics: &'static [Body],
}

impl<'c> Run<'_, 'c> {
    #[inline(always)]
    pub fn rules(&mut self) -> Rules<'_, 'c> {
        Rules {
            store: &mut self.state.store,
            owner: self.code,
            cx: self.cx,
        }
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_> {
        View::new(self.code, &self.state.store.stack, self.cx.signal)
    }

    #[inline(always)]
    pub fn intrinsic(&mut self, id: IntrinsicId, arguments: Arguments) -> Result<Value, RunError> {
        match self.intrinsics[id.index()] {
            Body::Plain(body) => body(&mut self.rules(), &arguments),
            _ => unreachable!("the base set has only plain intrinsics"),
        }
    }

    #[inline(always)]
    pub fn frame(&self) -> &Frame {
        &self.state.frames[self.state.frames.len() - 1]
    }

    #[inline(always)]
    pub fn jump(&mut self, pc: Pc) {
        let running = self.state.frames.len() - 1;
        self.state.frames[running].pc = pc;
    }

    /// Where a register of the running frame lies in the stack.
    #[inline(always)]
    pub fn index_of(&self, reg: Reg) -> usize {
        self.frame().base as usize + usize::from(reg)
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

/// Where an instruction left the machine.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flow {
    Next,
    /// At a place where hotness is counted: the target of a backward jump, or a function's entry.
    Site,
    /// A host function asked for a pause.
    Pause,
    Halt,
}

impl Collects for Run<'_, '_> {
    fn heap(&self) -> &Heap {
        &self.state.store.heap
    }

    fn collect(&mut self) {
        self.state.collect();
    }
}
