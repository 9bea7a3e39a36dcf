//! One function: its frame, its blocks, and the count of fuel through them.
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
use super::sites::Sites;
use crate::jit::Target;
use crate::vm::mini::exec::NativeEntry;
use crate::vm::mini::jit::passes::Resumptions;
use crate::vm::mini::jit::ssa::{BlockId, Graph, Loops, NodeId, Op, Parameter, Reason, Repr};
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
pub(super) struct Fuel {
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
pub(super) struct Exit {
    pub fuel: Fuel,
    /// Its block, which takes the number of a site, and its layout. They are made for the first guard.
    pub made: Option<(Block, usize)>,
}

/// The state of translating one graph to Cranelift's IR.
pub(super) struct Lowering<'a> {
    pub emit: Emitter<'a>,
    pub graph: &'a Graph,
    pub runtime: Runtime,
    pub context: Value,
    pub resumptions: &'a Resumptions,
    loops: Loops,
    pub homes: Homes,
    interface: Interface,
    frame: StackSlot,
    table: Value,
    count: Value,
    pub receiver: Value,
    pub fuel: Fuel,
    values: Vec<Option<Value>>,
    /// Where each block's code goes, and its fuel. Known once a predecessor has been lowered.
    starts: Vec<Option<(Block, Fuel)>>,
    pub exits: HashMap<NodeId, Exit>,
    /// The blocks that all exits end in.
    pub leaving: Option<Block>,
    pub leaving_after_call: Option<Block>,
    pub sites: Sites,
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

    pub fn load_from_frame(&mut self, offset: usize) -> Value {
        let frame = self.frame_base();
        self.emit.load(frame, offset)
    }

    pub fn store_in_frame(&mut self, offset: usize, value: Value) {
        let frame = self.frame_base();
        self.emit.store(frame, offset, value);
    }

    /// The frame's address, to pass on.
    pub fn frame_address(&mut self) -> Value {
        self.load_from_frame(offset_of!(FrameHeader, address))
    }

    pub fn save(&mut self, word: u32, node: NodeId) {
        let value = self.value(node);
        self.store_in_frame(size_of::<FrameHeader>() + word as usize * WORD, value);
    }

    fn define(&mut self, node: NodeId, value: Value) {
        self.values[node.index()] = Some(value);
        if let Some(word) = self.homes.of(node) {
            self.save(word, node);
        }
    }

    pub fn load_fuel(&mut self) {
        let fuel = self.emit.load(self.context, offset_of!(Context, fuel));
        self.fuel = Fuel::of(self.emit.add(fuel, -(self.sites.fuel_needed as i64)));
    }

    pub fn store_fuel(&mut self, fuel: Fuel) {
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
    pub fn has_fuel(&mut self, floor: usize) -> Value {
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
    pub fn return_from(&mut self, function: usize, words: &[Value]) {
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
