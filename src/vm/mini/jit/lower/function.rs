//! The blocks, fuel, calls and exits of one function.
//!
//! Fuel is counted whether or not a run is metered, since running low is also what polls for an interrupt. The count is
//! kept less the longest path between two checks, so a check that passes shows that the next one is reached. Costs are
//! added up while compiling, and subtracted only where paths meet.

use std::mem::offset_of;
use std::sync::atomic::Ordering::Relaxed;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{self, Block, InstBuilder, StackSlot, Type, Value};
use foldhash::HashMap;

use super::abi::{Context, FrameHeader, Interface, Runtime, Start, TableEntry};
use super::emit::{Emitter, WORD, signature, stub};
use super::homes::Homes;
use super::sites::{Layout, Site, Sites, Source};
use crate::jit::Target;
use crate::vm::mini::exec::NativeEntry;
use crate::vm::mini::jit::passes::Resumptions;
use crate::vm::mini::jit::ssa::{BlockId, Form, Graph, Loops, NodeId, Op, Parameter, Reason, Repr};
use crate::vm::mini::value::Tag;

/// A block is cold if it runs in fewer than this share of the rounds of its loop, or of the calls.
const COLD_SHARE: f32 = 0.005;

/// The function, and the stub if it needs that.
pub(crate) fn lower(
    graph: &Graph,
    resumptions: &Resumptions,
    (interface, runtime): (Interface, Runtime),
    target: &Target,
) -> (Vec<ir::Function>, Sites) {
    let loops = Loops::of(graph);
    let homes = Homes::plan(graph, resumptions, &loops);
    let mut function = ir::Function::new();
    function.signature = signature(target.c_call_conv(), 6, 1);
    let (mut emit, parameters) = Emitter::new(&mut function, target);
    let saved = (homes.count + homes.most_others) as usize;
    let mut lowering = Lowering {
        frame: emit.stack_slot(size_of::<FrameHeader>() + saved * WORD),
        table: emit.load(parameters[1], offset_of!(NativeEntry, table)),
        context: parameters[0],
        count: parameters[4],
        receiver: parameters[5],
        fuel: Fuel::of(parameters[0]),
        values: vec![None; graph.node_count()],
        starts: vec![None; graph.block_count()],
        exits: HashMap::default(),
        leaving: None,
        leaving_after_call: None,
        sites: Sites {
            fuel_needed: longest_path(graph),
            room_needed: 1 + graph.states.iter().map(Vec::len).max().unwrap_or(0),
            registers_needed: interface.registers.unwrap_or(0) as usize,
            ..Sites::default()
        },
        emit,
        graph,
        resumptions,
        loops,
        homes,
        interface,
        runtime,
    };
    lowering.prologue(&parameters);
    for &block in &graph.order {
        lowering.block(block);
    }
    let (sites, uses_stub) = (lowering.sites, lowering.emit.uses_stub());
    let functions = [function]
        .into_iter()
        .chain(uses_stub.then(|| stub(target)));
    (functions.collect(), sites)
}

/// The most instructions that run between two checks of the fuel.
fn longest_path(graph: &Graph) -> u64 {
    let (mut ahead, mut longest) = (vec![0; graph.block_count()], 0);
    for &block in graph.order.iter().rev() {
        // A header counts as zero here, since its latch has just polled.
        let successors = graph[block].successors.iter();
        let mut length = successors
            .map(|next| ahead[next.index()])
            .max()
            .unwrap_or(0);
        for &node in graph[block].nodes.iter().rev() {
            match graph[node].op {
                Op::Spend(cost) => length += u64::from(cost),
                Op::SpendEither([yes, no]) => length += u64::from(yes.max(no)),
                Op::Call(_) | Op::Step | Op::Poll { .. } => length = 0,
                _ => {}
            }
            longest = longest.max(length);
        }
        ahead[block.index()] = length;
    }
    longest
}

fn type_of(repr: Repr) -> Type {
    match repr {
        Repr::Float => F64,
        Repr::Bool => I8,
        _ => I64,
    }
}

/// The count of fuel: a value, and what is yet to be subtracted from it.
#[derive(Clone, Copy)]
struct Fuel {
    counter: Value,
    spent: i64,
}

impl Fuel {
    fn of(counter: Value) -> Self {
        Self { counter, spent: 0 }
    }
}

/// The way out through one checkpoint.
#[derive(Clone, Copy)]
struct Exit {
    fuel: Fuel,
    /// Its block, which takes the number of a site, and its layout. They are made for the first guard.
    made: Option<(Block, usize)>,
}

pub(super) struct Lowering<'a> {
    pub emit: Emitter<'a>,
    pub graph: &'a Graph,
    pub runtime: Runtime,
    pub context: Value,
    resumptions: &'a Resumptions,
    loops: Loops,
    homes: Homes,
    interface: Interface,
    frame: StackSlot,
    table: Value,
    count: Value,
    receiver: Value,
    fuel: Fuel,
    values: Vec<Option<Value>>,
    /// Where each block's code goes, and its fuel. Known once a predecessor has been lowered.
    starts: Vec<Option<(Block, Fuel)>>,
    exits: HashMap<NodeId, Exit>,
    /// The blocks that all exits end in.
    leaving: Option<Block>,
    leaving_after_call: Option<Block>,
    sites: Sites,
}

impl Lowering<'_> {
    pub fn value(&mut self, node: NodeId) -> Value {
        match (self.graph[node].op, self.graph[node].repr) {
            (Op::Const(bits), Repr::Float) => self.emit.ins().f64const(f64::from_bits(bits)),
            (Op::Const(bits), repr) => self.emit.ins().iconst(type_of(repr), bits as i64),
            (Op::Known(index), repr) => self.known(index, repr),
            _ => self.values[node.index()].expect("a value is defined before it is used"),
        }
    }

    pub fn known(&mut self, index: u32, repr: Repr) -> Value {
        let field = match repr {
            Repr::Boxed => offset_of!(TableEntry, value),
            _ => offset_of!(TableEntry, address),
        };
        self.emit
            .load(self.table, index as usize * size_of::<TableEntry>() + field)
    }

    /// Where a cell is: an address, and an offset from that.
    pub fn cell(&mut self, cell: u32) -> (Value, usize) {
        match self.interface.registers {
            Some(count) => {
                debug_assert!(cell < count);
                (self.receiver, cell as usize * WORD)
            }
            None => (self.known(cell, Repr::Word), 0),
        }
    }

    /// One of a node's operands.
    pub fn arg(&mut self, node: NodeId, at: usize) -> Value {
        self.value(self.graph[node].args[at])
    }

    /// Stores a boxed value. A number need not go through an integer register for that.
    pub fn store_value(&mut self, base: Value, offset: usize, boxed: NodeId) {
        let number = self.graph.operand_of(boxed, Op::Box);
        let value = self.value(
            number
                .filter(|&it| self.graph[it].repr == Repr::Float)
                .unwrap_or(boxed),
        );
        self.emit.store(base, offset, value);
    }

    /// The frame's address, for a load or a store.
    fn frame_base(&mut self) -> Value {
        self.emit.ins().stack_addr(I64, self.frame, 0)
    }

    fn load_from_frame(&mut self, offset: usize) -> Value {
        let frame = self.frame_base();
        self.emit.load(frame, offset)
    }

    fn store_in_frame(&mut self, offset: usize, value: Value) {
        let frame = self.frame_base();
        self.emit.store(frame, offset, value);
    }

    /// The frame's address, to pass on.
    fn frame_address(&mut self) -> Value {
        self.load_from_frame(offset_of!(FrameHeader, address))
    }

    fn save(&mut self, word: u32, node: NodeId) {
        let value = self.value(node);
        self.store_in_frame(size_of::<FrameHeader>() + word as usize * WORD, value);
    }

    fn define(&mut self, node: NodeId, value: Value) {
        self.values[node.index()] = Some(value);
        if let Some(word) = self.homes.of(node) {
            self.save(word, node);
        }
    }

    fn load_fuel(&mut self) {
        let fuel = self.emit.load(self.context, offset_of!(Context, fuel));
        self.fuel = Fuel::of(self.emit.add(fuel, -(self.sites.fuel_needed as i64)));
    }

    fn store_fuel(&mut self, fuel: Fuel) {
        let left = self
            .emit
            .add(fuel.counter, self.sites.fuel_needed as i64 - fuel.spent);
        self.emit
            .store(self.context, offset_of!(Context, fuel), left);
    }

    /// Subtracts what has been spent.
    fn settle_fuel(&mut self) -> Value {
        self.fuel = Fuel::of(self.emit.add(self.fuel.counter, -self.fuel.spent));
        self.fuel.counter
    }

    /// Whether the fuel is above the floor at this offset of the context.
    fn has_fuel(&mut self, floor: usize) -> Value {
        let (fuel, floor) = (self.settle_fuel(), self.emit.load(self.context, floor));
        self.emit
            .ins()
            .icmp(IntCC::SignedGreaterThanOrEqual, fuel, floor)
    }

    fn prologue(&mut self, parameters: &[Value]) {
        let &[_, _, caller, room, count, receiver] = parameters else {
            unreachable!("the signature has these parameters");
        };
        self.load_fuel();
        if let Start::Call {
            count: expected,
            takes_receiver,
        } = self.interface.start
        {
            let slow = self.emit.block(true);
            let has_fuel = self.has_fuel(offset_of!(Context, collect_floor));
            self.emit.require(has_fuel, slow, &[]);
            let (frame, limit) = (
                self.frame_base(),
                self.emit
                    .load(self.context, offset_of!(Context, stack_limit)),
            );
            let has_stack = self.emit.below(limit, frame);
            self.emit.require(has_stack, slow, &[]);
            let needed = self.sites.room_needed as u64;
            let has_room = self
                .emit
                .compare(IntCC::UnsignedGreaterThanOrEqual, room, needed);
            self.emit.require(has_room, slow, &[]);
            if let Some(expected) = expected {
                let has_count = self.emit.compare(IntCC::Equal, count, expected as u64);
                self.emit.require(has_count, slow, &[]);
            }
            if let Some(count) = self.interface.registers {
                let top = self.emit.add(receiver, i64::from(count) * WORD as i64);
                let end = self
                    .emit
                    .load(self.context, offset_of!(Context, registers_end));
                let fits = self
                    .emit
                    .ins()
                    .icmp(IntCC::UnsignedLessThanOrEqual, top, end);
                self.emit.require(fits, slow, &[]);
            }
            if !takes_receiver {
                let has_none = self
                    .emit
                    .compare(IntCC::Equal, receiver, Tag::Absent.bits());
                self.emit.require(has_none, slow, &[]);
            }
            self.aside(slow, |this| {
                this.return_from(this.runtime.enter_slowly, parameters)
            });
        }
        let frame = self.frame_base();
        self.store_in_frame(offset_of!(FrameHeader, address), frame);
        self.store_in_frame(offset_of!(FrameHeader, caller), caller);
        self.store_in_frame(offset_of!(FrameHeader, table), self.table);
        self.store_in_frame(offset_of!(FrameHeader, room), room);
        self.starts[self.graph.order[0].index()] = Some((self.emit.current(), self.fuel));
    }

    /// Fills another block, and comes back.
    pub fn aside<R>(&mut self, block: Block, fill: impl FnOnce(&mut Self) -> R) -> R {
        let current = self.emit.current();
        self.emit.switch_to(block);
        let result = fill(self);
        self.emit.switch_to(current);
        result
    }

    /// Returns what a function of the runtime gives.
    fn return_from(&mut self, function: usize, words: &[Value]) {
        let address = self.emit.word(function as u64);
        let result = self.emit.call(address, words);
        self.emit.ins().return_(&[result]);
    }

    fn block(&mut self, id: BlockId) {
        let (block, fuel) = self.starts[id.index()].expect("a predecessor comes first");
        self.emit.switch_to(block);
        self.fuel = fuel;
        for &phi in &self.graph[id].phis {
            self.define(phi, self.values[phi.index()].expect("a jump has made it"));
        }
        for &node in &self.graph[id].nodes {
            match self.graph[node].op {
                Op::Jump => self.jump(id),
                Op::Branch => self.branch(id, node),
                _ => {
                    if let Some(value) = self.node(node) {
                        self.define(node, value);
                    }
                }
            }
        }
    }

    fn new_block(&mut self, id: BlockId) -> Block {
        let header = self
            .loops
            .innermost(id)
            .map_or(self.graph.order[0], |it| it.header);
        let is_exit = matches!(self.graph[self.graph.terminator(id)].op, Op::Exit(_));
        let is_rare = self.graph[id].weight < COLD_SHARE * self.graph[header].weight;
        self.emit.block(is_exit || is_rare)
    }

    fn jump(&mut self, from: BlockId) {
        let (graph, to) = (self.graph, self.graph[from].successors[0]);
        if graph[to].predecessors.len() == 1 && graph[to].phis.is_empty() {
            self.starts[to.index()] = Some((self.emit.current(), self.fuel));
            return;
        }
        let (block, fuel) = match self.starts[to.index()] {
            Some(start) => start,
            None => {
                let block = self.new_block(to);
                for &phi in &graph[to].phis {
                    self.values[phi.index()] =
                        Some(self.emit.parameter(block, type_of(graph[phi].repr)));
                }
                // The first way in pays nothing here, unless the block is a loop's header.
                let counter = self.emit.parameter(block, I64);
                let spent = if self.loops.headed_by(to).is_some() {
                    0
                } else {
                    self.fuel.spent
                };
                *self.starts[to.index()].insert((block, Fuel { counter, spent }))
            }
        };
        let edge = graph.edge_index(from, to);
        let mut arguments: Vec<_> = graph[to]
            .phis
            .iter()
            .map(|&phi| self.arg(phi, edge))
            .collect();
        arguments.push(
            self.emit
                .add(self.fuel.counter, fuel.spent - self.fuel.spent),
        );
        self.emit.jump(block, &arguments);
    }

    fn branch(&mut self, from: BlockId, node: NodeId) {
        let [yes, no] = [0, 1].map(|at| {
            let to = self.graph[from].successors[at];
            let block = self.new_block(to);
            self.starts[to.index()] = Some((block, self.fuel));
            (block, self.graph[to].weight)
        });
        let condition = self.arg(node, 0);
        if yes.1 >= no.1 {
            self.emit.branch(condition, (yes.0, &[]), (no.0, &[]));
        } else {
            self.emit.ins().brif(condition, yes.0, &[], no.0, &[]);
        }
    }

    /// Saves the values of a state that have no home, and returns the index of its layout.
    fn save_state(&mut self, state: NodeId) -> usize {
        let (Op::Checkpoint(frames) | Op::State(frames)) = self.graph[state].op else {
            unreachable!("the node is a state");
        };
        let mut layout = Layout {
            frames: self.graph.states[frames as usize].clone(),
            ..Layout::default()
        };
        layout.values = self.sources(state, &mut layout.sunk, &mut Vec::new());
        self.sites.layouts.push(layout);
        self.sites.layouts.len() - 1
    }

    /// Where the operands of a description are. `met` has the values and sunk objects that the state has so far.
    fn sources(
        &mut self,
        description: NodeId,
        sunk: &mut Vec<(Form, Vec<Source>)>,
        met: &mut Vec<(NodeId, Source)>,
    ) -> Vec<Source> {
        let graph = self.graph;
        let source = |&node: &NodeId| {
            let repr = graph[node].repr;
            let source = match graph[node].op {
                Op::Const(bits) => return Source::Constant(bits, repr),
                Op::Known(index) => return Source::Known(index),
                _ if let Some(word) = self.homes.of(node) => return Source::Saved(word, repr),
                _ if let Some(known) = met.iter().find(|it| it.0 == node) => return known.1,
                Op::Sunk(form) => {
                    let contents = self.sources(node, sunk, met);
                    sunk.push((form, contents));
                    Source::Sunk(sunk.len() as u32 - 1)
                }
                _ => {
                    let word = self.homes.count + (met.len() - sunk.len()) as u32;
                    self.save(word, node);
                    Source::Saved(word, repr)
                }
            };
            met.push((node, source));
            source
        };
        graph[description].args.iter().map(source).collect()
    }

    /// Adds a site, and gives its number.
    fn site(&mut self, node: NodeId, layout: usize, reason: Reason) -> Value {
        let node = &self.graph[node];
        self.sites.all.push(Site {
            layout,
            reason,
            origin: self.graph.origins[node.origin as usize],
            is_speculative: node.is_speculative,
            collects: node.op == Op::Poll { collects: true },
        });
        self.emit.int(self.sites.all.len() as i64 - 1)
    }

    /// The block that has the runtime deoptimise at the site that the frame names.
    fn leaving(&mut self) -> Block {
        self.leaving.unwrap_or_else(|| {
            let block = self.emit.block(true);
            self.aside(block, |this| {
                let frame = this.frame_address();
                this.return_from(this.runtime.leave, &[this.context, frame]);
            });
            *self.leaving.insert(block)
        })
    }

    /// The block that a guard goes to when it fails.
    fn exit_of(&mut self, guard: NodeId) -> Block {
        let checkpoint = self.resumptions.of(guard).expect("the node is a guard");
        let Exit { fuel, made } = self.exits[&checkpoint];
        let (block, layout) = made.unwrap_or_else(|| {
            let (block, leaving) = (self.emit.block(true), self.leaving());
            let site = self.emit.parameter(block, I64);
            self.aside(block, |this| {
                this.store_in_frame(offset_of!(FrameHeader, site), site);
                let layout = this.save_state(checkpoint);
                this.store_fuel(fuel);
                this.emit.jump(leaving, &[]);
                (block, layout)
            })
        });
        let made = Some((block, layout));
        self.exits.insert(checkpoint, Exit { fuel, made });
        let reason = self.graph[guard].op.effects().guard;
        // With a block of its own, the site's number is not loaded on the usual path.
        let own = self.emit.block(true);
        self.aside(own, |this| {
            let site = this.site(guard, layout, reason.expect("the node is a guard"));
            this.emit.jump(block, &[site]);
        });
        own
    }

    /// Deoptimises for a guard, unless all the conditions hold.
    pub fn require(&mut self, guard: NodeId, conditions: &[Value]) {
        let exit = self.exit_of(guard);
        for &condition in conditions {
            self.emit.require(condition, exit, &[]);
        }
    }

    /// Deoptimises if a function of the runtime has refused.
    pub fn require_present(&mut self, guard: NodeId, result: Value) {
        let is_present = self
            .emit
            .compare(IntCC::NotEqual, result, Tag::Absent.bits());
        self.require(guard, &[is_present]);
    }

    /// Makes the frame and the fuel ready for the runtime to look at, and gives the frame's address.
    fn suspend(&mut self, node: NodeId, reason: Reason) -> Value {
        let layout = self.save_state(self.graph[node].args[0]);
        let site = self.site(node, layout, reason);
        self.store_in_frame(offset_of!(FrameHeader, site), site);
        self.store_fuel(self.fuel);
        self.frame_address()
    }

    /// Goes on after a call or a step, unless the runtime or a lack of fuel says otherwise.
    fn resume(&mut self, result: Value) -> Value {
        let leaving = self.leaving_after_call.unwrap_or_else(|| {
            let block = self.emit.block(true);
            let result = self.emit.parameter(block, I64);
            self.aside(block, |this| {
                let frame = this.frame_address();
                this.return_from(
                    this.runtime.leave_after_call,
                    &[this.context, frame, result],
                );
            });
            *self.leaving_after_call.insert(block)
        });
        self.load_fuel();
        let has_fuel = self.has_fuel(offset_of!(Context, return_floor));
        self.emit.require(has_fuel, leaving, &[result]);
        result
    }

    fn call(&mut self, node: NodeId, count: u32) -> Value {
        let &[state, entry, receiver] = &self.graph[node].args[..] else {
            unreachable!("a call has these operands");
        };
        let frame = self.suspend(node, Reason::Unwinding);

        let Op::State(frames) = self.graph[state].op else {
            unreachable!("a call has a state");
        };
        let room = self.load_from_frame(offset_of!(FrameHeader, room));
        let room = self
            .emit
            .add(room, -(self.graph.states[frames as usize].len() as i64));
        let (entry, count, receiver) = (
            self.value(entry),
            self.emit.int(count.into()),
            self.value(receiver),
        );
        let code = self.emit.load(entry, offset_of!(NativeEntry, code));
        let result = self
            .emit
            .call(code, &[self.context, entry, frame, room, count, receiver]);
        self.resume(result)
    }

    fn poll(&mut self, node: NodeId, collects: bool) {
        let has_fuel = self.has_fuel(match collects {
            true => offset_of!(Context, collect_floor),
            false => offset_of!(Context, poll_floor),
        });
        let (slow, next, leaving) = (
            self.emit.block(true),
            self.emit.next_block(),
            self.leaving(),
        );
        self.emit.branch(has_fuel, (next, &[]), (slow, &[]));
        self.emit.switch_to(slow);
        let frame = self.suspend(node, Reason::Poll);
        let may_go_on = self
            .emit
            .call_runtime(self.runtime.poll, &[self.context, frame]);
        // A branch straight back would get a block for its edge, in the middle of the hot code.
        let (back, out) = (self.emit.block(true), self.emit.block(true));
        self.emit.ins().brif(may_go_on, back, &[], out, &[]);
        for (from, to) in [(back, next), (out, leaving)] {
            self.emit.switch_to(from);
            self.emit.jump(to, &[]);
        }
        self.emit.switch_to(next);
    }

    /// Where a parameter is passed: an address, and an offset from that.
    fn place_of(&self, parameter: Parameter) -> (Value, usize) {
        let offset = match parameter {
            Parameter::Receiver | Parameter::Count => {
                unreachable!("it comes in a machine register")
            }
            Parameter::Register(reg) => return (self.receiver, reg as usize * WORD),
            Parameter::Super => offset_of!(Context, parent),
            Parameter::Outer => offset_of!(Context, outer),
            Parameter::Scope => offset_of!(Context, scope),
            Parameter::Names => offset_of!(Context, names),
            Parameter::Argument(at) => offset_of!(Context, arguments) + at as usize * WORD,
        };
        (self.context, offset)
    }

    /// Lowers a node that does not end its block with a jump, and gives its value if it has one.
    fn node(&mut self, node: NodeId) -> Option<Value> {
        match self.graph[node].op {
            Op::Parameter(Parameter::Receiver) => return Some(self.receiver),
            Op::Parameter(Parameter::Count) => return Some(self.count),
            Op::Parameter(parameter) => {
                let (base, offset) = self.place_of(parameter);
                return Some(self.emit.load(base, offset));
            }
            Op::Pass(parameter) => {
                let (base, offset) = self.place_of(parameter);
                self.store_value(base, offset, self.graph[node].args[0]);
            }
            Op::Call(count) => return Some(self.call(node, count)),
            Op::Step => {
                let (frame, step) = (
                    self.suspend(node, Reason::Unwinding),
                    self.emit
                        .word(self.runtime.step.expect("this set has steps") as u64),
                );
                let result = self.emit.call(step, &[self.context, frame]);
                return Some(self.resume(result));
            }
            Op::Helper(helper) => {
                let args = self.graph[node].args.iter().map(|&arg| self.value(arg));
                let words: Vec<_> = args.collect();
                let words = [&[self.context], &words[..]].concat();
                let result = self
                    .emit
                    .call_runtime(helper.address.load(Relaxed).addr(), &words);
                self.require_present(node, result);
                return Some(result);
            }
            Op::Second => return Some(self.emit.load(self.context, offset_of!(Context, second))),
            Op::Poll { collects } => self.poll(node, collects),
            Op::Checkpoint(_) => {
                let (fuel, made) = (self.fuel, None);
                self.exits.insert(node, Exit { fuel, made });
            }
            Op::State(_) | Op::Sunk(_) => {}
            Op::Guard(_) => {
                let condition = self.arg(node, 0);
                self.require(node, &[condition]);
            }
            Op::Spend(cost) => self.fuel.spent += i64::from(cost),
            Op::SpendEither([yes, no]) => {
                let (condition, counter) = (self.arg(node, 0), self.fuel.counter);
                let if_true = self.emit.add(counter, i64::from(no) - i64::from(yes));
                self.fuel.counter = self.emit.ins().select(condition, if_true, counter);
                self.fuel.spent += i64::from(no);
            }
            Op::Mark(word) => {
                let address = self.emit.load(self.context, offset_of!(Context, sampled));
                self.emit.store_word(address, 0, word as u64);
            }
            Op::Return => {
                self.store_fuel(self.fuel);
                let result = self.arg(node, 0);
                self.emit.ins().return_(&[result]);
            }
            Op::Exit(_) => {
                let exit = self.exit_of(node);
                self.emit.jump(exit, &[]);
            }
            _ => return self.computation(node).or_else(|| self.heap_access(node)),
        }
        None
    }
}
