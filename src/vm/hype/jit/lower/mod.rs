//! From a plan to Cranelift IR: one function, `fn(context, entry) -> exit`.
//!
//! This file lays out the function. [`data`] lowers what is inside a block, and [`control`] the ways
//! between blocks and out of the region.

mod choice;
mod control;
mod data;
mod sweep;

use std::fmt::Write;
use std::mem::offset_of;

use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{
    self, AbiParam, InstBuilder, MemFlagsData, Signature, UserFuncName, Value,
};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Switch, Variable};

use foldhash::HashMap;

use super::graph::{InstId, Node};
use super::native::{Exit, NativeContext, Reason};
use super::plan::{Mask, Plan};
use super::profile::Profile;
use crate::jit::{ExitSite, Function, Group, Place, Target};
use crate::vm::hype::Program;
use crate::vm::hype::dis::instruction_text;

use sweep::Countdown;

const WORD: i32 = size_of::<u64>() as i32;
const TRUSTED: MemFlagsData = MemFlagsData::trusted();

pub(super) fn lower(
    target: &Target,
    program: &Program,
    plan: &Plan,
    profile: &Profile,
    place: Place,
) -> (Group, Vec<Exit>) {
    let call_conv = target.c_call_conv();
    let params = vec![AbiParam::new(I64), AbiParam::new(I32)];
    let signature = Signature {
        params,
        returns: vec![AbiParam::new(I32)],
        call_conv,
    };
    let mut ir = ir::Function::with_name_signature(UserFuncName::default(), signature);
    let mut builder_context = FunctionBuilderContext::new();
    let mut lowerer = Lowerer::new(
        FunctionBuilder::new(&mut ir, &mut builder_context),
        plan,
        profile,
        call_conv,
    );
    lowerer.region();
    let Lowerer { mut b, exits, .. } = lowerer;
    b.seal_all_blocks();
    b.finalize(target.frontend_config());

    let site = |exit: &Exit| {
        // An unknown target is reported at the jump, which is the byte before its base.
        let pc = exit.pc - usize::from(exit.reason == Reason::UnknownTarget);
        ExitSite {
            pc,
            line: program.lines.line(pc),
            reason: exit.reason.text(),
        }
    };
    let group = Group {
        functions: vec![Function { place, ir }],
        exits: exits.iter().map(site).collect(),
        instructions: plan.instructions(),
        bytecode: bytecode(program, plan),
    };
    (group, exits)
}

/// The instructions of the region's blocks, in the program's order.
fn bytecode(program: &Program, plan: &Plan) -> String {
    let mut addresses: Vec<_> = plan
        .nodes
        .iter()
        .flat_map(|node| node.addresses(&program.code))
        .collect();
    addresses.sort_unstable();
    addresses.dedup();
    addresses.into_iter().fold(String::new(), |mut text, pc| {
        let line = program
            .lines
            .line(pc)
            .map(|line| format!("# line {line}"))
            .unwrap_or_default();
        let _ = writeln!(
            text,
            "{}",
            format!("{pc:6}  {:24}{line}", instruction_text(&program.code, pc)).trim_end()
        );
        text
    })
}

/// A value on the stack that is not in memory.
#[derive(Clone, Copy)]
enum WindowValue {
    Const(u64),
    Value(Value),
}

/// What compiled code has in registers, and owes, at some place.
#[derive(Clone, Default)]
struct RegisterState {
    /// The top of the stack, bottom first.
    window: Vec<WindowValue>,
    held: Mask,
    dirty: Mask,
    debt: usize,
    /// The header of the loop whose rounds are being counted down.
    countdown: Option<usize>,
    /// How many variables are known to lie above the floor.
    known_span: u32,
}

impl RegisterState {
    /// Whether the window has the size that `node` expects, with each of its links in place.
    fn fit(&self, node: &Node) -> bool {
        let mut from_top = self.window.iter().rev().enumerate();
        self.window.len() == node.window
            && from_top.all(|(depth, held)| {
                node.link(depth)
                    .is_none_or(|link| matches!(*held, WindowValue::Const(value) if value == link))
            })
    }
}

struct Lowerer<'a> {
    b: FunctionBuilder<'a>,
    plan: &'a Plan,
    profile: &'a Profile,
    call_conv: CallConv,
    /// The arguments, and the fields of the context that are kept in registers.
    context: Value,
    entry: Value,
    upper: Value,
    span: Variable,
    sp: Variable,
    fuel: Variable,
    /// By position in `Plan::cached`.
    variables: Vec<Variable>,
    /// Each node's block, and the block by which it is entered from outside its loop.
    blocks: Vec<(ir::Block, ir::Block)>,
    epilogue: ir::Block,
    exits: Vec<Exit>,
    /// For each node, the least `known_span` of the edges into it so far. The arms of a choice have no
    /// such edges, and get no blocks of their own.
    known_spans: Vec<Option<u32>>,
    /// By loop header.
    countdowns: HashMap<usize, Countdown>,
    /// Inside a choice: where a failed check goes, and whether there has been a check.
    stray: Option<(ir::Block, bool)>,
    /// The state at the start of the node that is being lowered, and its temporaries so far.
    start: RegisterState,
    temps: Vec<Option<Value>>,
}

impl<'a> Lowerer<'a> {
    fn new(
        mut b: FunctionBuilder<'a>,
        plan: &'a Plan,
        profile: &'a Profile,
        call_conv: CallConv,
    ) -> Self {
        let prologue = b.create_block();
        b.append_block_params_for_function_params(prologue);
        b.switch_to_block(prologue);
        b.seal_block(prologue);
        let (context, entry) = (b.block_params(prologue)[0], b.block_params(prologue)[1]);
        let upper = b.ins().load(
            I64,
            TRUSTED,
            context,
            offset_of!(NativeContext, upper) as i32,
        );
        let [span, sp, fuel] = [
            offset_of!(NativeContext, span),
            offset_of!(NativeContext, sp),
            offset_of!(NativeContext, fuel),
        ]
        .map(|field| {
            let (variable, value) = (
                b.declare_var(I64),
                b.ins().load(I64, TRUSTED, context, field as i32),
            );
            b.def_var(variable, value);
            variable
        });
        let variables = plan.cached.iter().map(|_| b.declare_var(I64)).collect();
        let blocks = plan.nodes.iter().zip(&plan.facts).map(|(node, facts)| {
            let mut create = || {
                let block = b.create_block();
                (0..node.parameters()).for_each(|_| _ = b.append_block_param(block, I64));
                block
            };
            let block = create();
            (
                block,
                if facts.is_loop_header {
                    create()
                } else {
                    block
                },
            )
        });
        let blocks = blocks.collect();
        let epilogue = b.create_block();
        let (exits, countdowns, stray, start, temps) = Default::default();
        Self {
            b,
            plan,
            profile,
            call_conv,
            context,
            entry,
            upper,
            span,
            sp,
            fuel,
            variables,
            blocks,
            epilogue,
            exits,
            known_spans: vec![None; plan.nodes.len()],
            countdowns,
            stray,
            start,
            temps,
        }
    }

    fn region(&mut self) {
        self.entries();
        for &node in &self.plan.order {
            if self.known_spans[node].is_some() {
                self.node(node);
            }
        }
        let exit = self.b.append_block_param(self.epilogue, I32);
        self.b.set_cold_block(self.epilogue);
        self.b.switch_to_block(self.epilogue);
        self.b.ins().return_(&[exit]);
    }

    fn entries(&mut self) {
        let entries: Vec<_> = self
            .plan
            .entries()
            .map(|node| (node, self.b.create_block()))
            .collect();
        let mut switch = Switch::new();
        (0..)
            .zip(&entries)
            .skip(1)
            .for_each(|(number, &(_, block))| switch.set_entry(number, block));
        switch.emit(&mut self.b, self.entry, entries[0].1);
        for (node, block) in entries {
            self.b.switch_to_block(block);
            let registers = RegisterState {
                debt: self.plan.facts[node].debt,
                ..RegisterState::default()
            };
            self.enter(registers, node, false);
        }
    }

    fn node(&mut self, index: usize) {
        let node = &self.plan.nodes[index];
        let ((block, preheader), sweeps) = (self.blocks[index], self.plan.sweeps.get(&index));
        if self.plan.facts[index].is_loop_header {
            // Cranelift, too, needs one block before a loop to hoist code into.
            self.start_node(index, preheader);
            sweeps.inspect(|sweeps| self.start_countdown(index, sweeps));
            let params = &self.b.block_params(preheader)[..node.parameters()];
            let arguments: Vec<_> = params.iter().map(|&value| value.into()).collect();
            self.b.ins().jump(block, &arguments);
        }
        self.start_node(index, block);
        sweeps.inspect(|sweeps| self.start_round(index, sweeps));
        self.require_variables(node);
        for (position, inst) in node.block.insts.iter().enumerate() {
            self.inst(
                InstId {
                    node: index,
                    position,
                },
                inst,
            );
        }
        self.end(index);
    }

    fn start_node(&mut self, index: usize, block: ir::Block) {
        let (node, facts) = (&self.plan.nodes[index], &self.plan.facts[index]);
        self.b.switch_to_block(block);
        let mut params = self
            .b
            .block_params(block)
            .iter()
            .map(|&value| WindowValue::Value(value));
        let slot = |depth| {
            node.link(depth)
                .map(WindowValue::Const)
                .or_else(|| params.next())
        };
        let window = (0..node.window).rev().filter_map(slot).collect();
        let countdown = facts
            .inner_loop
            .filter(|header| self.plan.sweeps.contains_key(header));
        let known_span = self.known_spans[index]
            .filter(|_| !facts.is_loop_header)
            .unwrap_or(0);
        self.start = RegisterState {
            window,
            held: facts.held,
            dirty: facts.dirty,
            debt: facts.debt,
            countdown,
            known_span,
        };
    }

    fn constant(&mut self, value: u64) -> Value {
        self.b.ins().iconst(I64, value.cast_signed())
    }

    fn field(&mut self, offset: usize) -> Value {
        self.b.ins().load(I64, TRUSTED, self.context, offset as i32)
    }

    fn set_field(&mut self, offset: usize, value: Value) {
        self.b
            .ins()
            .store(TRUSTED, value, self.context, offset as i32);
    }

    /// Adds a constant to one of the context's fields that are kept in registers.
    fn adjust(&mut self, variable: Variable, by: i64) -> Value {
        let mut value = self.b.use_var(variable);
        if by != 0 {
            value = self.b.ins().iadd_imm_s(value, by);
            value = self.pin(value);
            self.b.def_var(variable, value);
        }
        value
    }

    /// Cranelift computes a sum with a constant anew in each block that uses it. For a counter that keeps
    /// the old value alive, which costs a move and a jump in each round. A cast, which is free, prevents it.
    fn pin(&mut self, value: Value) -> Value {
        self.b.ins().bitcast(I64, MemFlagsData::new(), value)
    }

    fn refund(&mut self, amount: Value) {
        if self.plan.is_metered {
            let fuel = self.b.use_var(self.fuel);
            let fuel = self.b.ins().iadd(fuel, amount);
            self.b.def_var(self.fuel, fuel);
        }
    }

    fn refund_constant(&mut self, amount: usize) {
        if self.plan.is_metered {
            self.adjust(self.fuel, amount as i64);
        }
    }

    /// Goes on if `condition` holds, and else to `elsewhere`.
    fn leave_unless(&mut self, condition: Value, elsewhere: ir::Block) {
        let passed = self.b.create_block();
        self.b.ins().brif(condition, passed, &[], elsewhere, &[]);
        self.begin(passed);
    }

    /// Goes on if `condition` holds. Otherwise runs the cold code that `exit` writes, which must leave.
    fn guard(&mut self, condition: Value, exit: impl FnOnce(&mut Self)) {
        let (passed, failed) = (self.b.create_block(), self.b.create_block());
        self.b.ins().brif(condition, passed, &[], failed, &[]);
        self.b.set_cold_block(failed);
        self.begin(failed);
        exit(self);
        self.begin(passed);
    }

    /// Starts on a block whose predecessors are all written.
    fn begin(&mut self, block: ir::Block) {
        self.b.seal_block(block);
        self.b.switch_to_block(block);
    }
}
