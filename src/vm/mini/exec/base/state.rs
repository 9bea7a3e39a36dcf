//! The state of a running program: one stack of registers, a stack of frames over it, and the heap.

use std::sync::Arc;

use super::frame::Frame;
use super::overrides::Overrides;
use crate::runtime::config::Config;
use crate::runtime::error::RunError;
use crate::runtime::heap::{Collection, Gc, Heap, OutOfMemory, shrink};
use crate::runtime::host::HostFunction;
use crate::runtime::machine::Context;
use crate::runtime::signal::Signal;
use crate::vm::mini::bytecode::base::Reg;
use crate::vm::mini::code::base::{ActiveFrame, Code, Pc, RegSet};
use crate::vm::mini::exec::script::Body;
use crate::vm::mini::rules::{Arguments, Collects, IntrinsicId, Rules, Store};
use crate::vm::mini::value::{Map, Value, View};

pub(crate) struct State {
    /// Its stack reaches at least to the end of every frame's span. All of it is a root, because a caller may
    /// read what a callee left behind. So a collection first clears the registers that nothing can read.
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
    /// How often `links` has been made.
    pub link_count: u64,
    /// How many compiled functions have called the interpreter and wait for it. Nothing is collected until then.
    pub suspended: usize,
    /// How many more frames there are than `frames` has, since those functions keep none.
    pub hidden_frames: isize,
}

impl State {
    pub fn new(config: &Config, signal: Arc<Signal>) -> Self {
        Self {
            store: Store::new(config, signal),
            frames: Vec::new(),
            frame_room: 0,
            globals: None,
            result: Value::NULL,
            links: Vec::new(),
            overrides: Overrides::default(),
            link_count: 0,
            suspended: 0,
            hidden_frames: 0,
        }
    }

    /// Whether one more frame fits, if it reaches to `top`.
    #[inline(always)]
    pub fn has_room(&self, top: usize) -> bool {
        self.frames.len() < self.frame_room && top <= self.store.stack.len()
    }

    /// How long the depth limit allows `frames` to be.
    #[inline]
    pub fn frame_limit(&self, max_depth: usize) -> usize {
        max_depth.saturating_add_signed(-self.hidden_frames)
    }

    /// Makes room for `count` more frames, as far as the depth limit allows them.
    #[inline]
    pub fn reserve_frames(&mut self, count: usize, max_depth: usize) -> Result<(), OutOfMemory> {
        self.store.heap.reserve(&mut self.frames, count)?;
        self.frame_room = self.frames.capacity().min(self.frame_limit(max_depth));
        Ok(())
    }

    /// For each frame from the outermost on, its base and the registers from there up that this run can still read.
    pub fn live_registers(&self, code: &Code) -> impl Iterator<Item = (usize, RegSet)> {
        live_registers(&self.frames, code)
    }

    /// Lets go of the objects in registers that cannot be read again, and of the stack that is no longer needed.
    fn clear_dead_registers(&mut self, code: &Code) {
        let stack = &mut self.store.stack;
        let ends = self
            .frames
            .iter()
            .skip(1)
            .map(|frame| frame.base as usize)
            .chain([stack.len()]);
        let mut needed = 0;
        for ((base, live), end) in live_registers(&self.frames, code).zip(ends) {
            for (reg, value) in stack[base..end].iter_mut().enumerate() {
                if live.contains(reg) {
                    needed = base + reg + 1;
                } else if value.number().is_none() {
                    *value = Value::NULL;
                }
            }
        }
        if self.frames.is_empty() {
            stack.fill(Value::NULL);
        }
        let tops = self
            .frames
            .iter()
            .map(|frame| frame.base as usize + code.function_at(frame.pc).span);
        self.store.shrink_stack(tops.fold(needed, usize::max));
        self.store.heap.release(shrink(&mut self.frames));
        self.frame_room = self.frame_room.min(self.frames.capacity());
    }

    /// Must be called between instructions.
    #[allow(unsafe_code)]
    pub fn collect(&mut self, code: &Code, collection: Collection) {
        debug_assert_eq!(self.suspended, 0);
        self.clear_dead_registers(code);
        let maps = self
            .frames
            .iter()
            .flat_map(|frame| [Some(frame.outer), frame.scope])
            .chain([self.globals]);
        // SAFETY: between instructions these are all the values there are. Every register was marked
        // by the last collection or written since, so none is stale. Compiled code is never running:
        // it returns to the interpreter when a collection is due. Lists and maps note their stores.
        unsafe {
            self.store.heap.collect(collection, |tracer| {
                let values = self.store.stack.iter().chain([&self.result]);
                tracer.mark_each(values.copied(), Value::trace);
                tracer.mark_each(maps.flatten(), |map, tracer| tracer.mark(map));
            });
        }
    }
}

fn live_registers(frames: &[Frame], code: &Code) -> impl Iterator<Item = (usize, RegSet)> {
    let active = frames.iter().map(|frame| {
        let names = &code.function_at(frame.pc).names;
        let shown = match frame.scope {
            Some(_) => names.in_force(frame.bound()).map(|it| it.reg).collect(),
            None => RegSet::EMPTY,
        };
        ActiveFrame {
            pc: frame.pc,
            base: frame.base,
            result: frame.result,
            shown,
        }
    });
    code.liveness().of_frames(active)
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
        View::new(
            self.code,
            &self.state.store.stack,
            self.cx.signal,
            &self.state.store.heap,
        )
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

impl Collects for Run<'_, '_> {
    fn heap(&mut self) -> &mut Heap {
        &mut self.state.store.heap
    }

    fn collect(&mut self, collection: Collection) {
        self.state.collect(self.code, collection);
    }
}
