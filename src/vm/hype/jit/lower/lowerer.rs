//! The state of lowering, and the small pieces of IR that every part of it uses.

use std::mem::offset_of;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, Value};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, Variable};
use foldhash::HashMap;

use crate::vm::hype::jit::graph::Node;
use crate::vm::hype::jit::native::{Exit, NativeContext};
use crate::vm::hype::jit::plan::{Mask, Plan};
use crate::vm::hype::jit::poly::Poly;
use crate::vm::hype::jit::profile::Profile;

pub(super) const WORD: i32 = size_of::<u64>() as i32;
pub(super) const TRUSTED: MemFlagsData = MemFlagsData::trusted();

/// A value on the stack that is not in memory.
#[derive(Clone, Copy)]
pub(super) enum WindowValue {
    Const(u64),
    Value(Value),
}

/// What compiled code has in registers, and owes, at some place.
#[derive(Clone, Default)]
pub(super) struct RegisterState {
    /// The top of the stack, bottom first.
    pub window: Vec<WindowValue>,
    pub held: Mask,
    pub dirty: Mask,
    pub debt: usize,
    /// The header of the loop whose rounds are being counted down.
    pub countdown: Option<usize>,
    /// How many variables are known to lie above the floor.
    pub known_span: u32,
}

impl RegisterState {
    /// Whether the window has the size that `node` expects, with each of its links in place.
    pub fn fit(&self, node: &Node) -> bool {
        let mut from_top = self.window.iter().rev().enumerate();
        self.window.len() == node.window
            && from_top.all(|(depth, held)| {
                node.link(depth)
                    .is_none_or(|link| matches!(*held, WindowValue::Const(value) if value == link))
            })
    }
}

/// What a loop with sweeps keeps in registers.
pub(super) struct Countdown {
    /// How many more times the loop may close. The fuel is charged for all of them beforehand.
    pub rounds: Variable,
    /// For each sweep: where its fixed part points, and its moving part at the start of the round.
    pub bases: Vec<Value>,
    pub indexes: Vec<Value>,
    /// The moving parts that need a register of their own, each with its stride.
    pub derived: Vec<(Poly, Variable, Value)>,
}

/// The function that is being written, and all that its parts share.
pub(super) struct Lowerer<'a> {
    pub b: FunctionBuilder<'a>,
    pub plan: &'a Plan,
    pub profile: &'a Profile,
    pub call_conv: CallConv,
    /// The arguments, and the fields of the context that are kept in registers.
    pub context: Value,
    pub entry: Value,
    pub upper: Value,
    pub span: Variable,
    pub sp: Variable,
    pub fuel: Variable,
    /// By position in `Plan::cached`.
    pub variables: Vec<Variable>,
    /// Each node's block, and the block by which it is entered from outside its loop.
    pub blocks: Vec<(ir::Block, ir::Block)>,
    pub epilogue: ir::Block,
    pub exits: Vec<Exit>,
    /// For each node, the least `known_span` of the edges into it so far. The arms of a choice have no
    /// such edges, and get no blocks of their own.
    pub known_spans: Vec<Option<u32>>,
    /// By loop header.
    pub countdowns: HashMap<usize, Countdown>,
    /// Inside a choice: where a failed check goes, and whether there has been a check.
    pub stray: Option<(ir::Block, bool)>,
    /// The state at the start of the node that is being lowered, and its temporaries so far.
    pub start: RegisterState,
    pub temps: Vec<Option<Value>>,
}

impl<'a> Lowerer<'a> {
    pub fn new(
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
                for _ in 0..node.parameters() {
                    b.append_block_param(block, I64);
                }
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

    pub fn constant(&mut self, value: u64) -> Value {
        self.b.ins().iconst(I64, value.cast_signed())
    }

    pub fn field(&mut self, offset: usize) -> Value {
        self.b.ins().load(I64, TRUSTED, self.context, offset as i32)
    }

    pub fn set_field(&mut self, offset: usize, value: Value) {
        self.b
            .ins()
            .store(TRUSTED, value, self.context, offset as i32);
    }

    /// Adds a constant to one of the context's fields that are kept in registers.
    pub fn adjust(&mut self, variable: Variable, by: i64) -> Value {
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
    pub fn pin(&mut self, value: Value) -> Value {
        self.b.ins().bitcast(I64, MemFlagsData::new(), value)
    }

    pub fn refund(&mut self, amount: Value) {
        if self.plan.is_metered {
            let fuel = self.b.use_var(self.fuel);
            let fuel = self.b.ins().iadd(fuel, amount);
            self.b.def_var(self.fuel, fuel);
        }
    }

    pub fn refund_constant(&mut self, amount: usize) {
        if self.plan.is_metered {
            self.adjust(self.fuel, amount as i64);
        }
    }

    /// Goes on if `condition` holds, and else to `elsewhere`.
    pub fn leave_unless(&mut self, condition: Value, elsewhere: ir::Block) {
        let passed = self.b.create_block();
        self.b.ins().brif(condition, passed, &[], elsewhere, &[]);
        self.begin(passed);
    }

    /// Goes on if `condition` holds. Otherwise runs the cold code that `exit` writes, which must leave.
    pub fn guard(&mut self, condition: Value, exit: impl FnOnce(&mut Self)) {
        let (passed, failed) = (self.b.create_block(), self.b.create_block());
        self.b.ins().brif(condition, passed, &[], failed, &[]);
        self.b.set_cold_block(failed);
        self.begin(failed);
        exit(self);
        self.begin(passed);
    }

    /// Starts on a block whose predecessors are all written.
    pub fn begin(&mut self, block: ir::Block) {
        self.b.seal_block(block);
        self.b.switch_to_block(block);
    }
}
