//! The frame of a region's code: a block for each `Op`, fuel, and the calls of helpers.

use std::mem::offset_of;
use std::ops::Range;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{
    self, AbiParam, Block, InstBuilder, JumpTableData, MemFlagsData, SigRef, Signature,
};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

use crate::jit::Target;
use crate::runtime::sampler::Sampler;
use crate::runtime::stats::Activity;
use crate::vm::mini::code::script::{Fork, Function, Op};
use crate::vm::mini::interp::script::Cursor;
use crate::vm::mini::jit::script::native::{Helper, Native, Then, go_to, helper_for};

pub(super) type Context = Native<'static, 'static, 'static>;

fn signature(call_conv: CallConv, parameters: usize, results: usize) -> Signature {
    let words = |count| vec![AbiParam::new(I64); count];
    Signature {
        params: words(parameters),
        returns: words(results),
        call_conv,
    }
}

/// A body takes the context.
fn body_signature() -> Signature {
    signature(CallConv::Tail, 1, 0)
}

/// Builds a function that takes the context, which `fill` gets.
fn function(
    signature: Signature,
    target: &Target,
    fill: impl FnOnce(&mut FunctionBuilder<'_>, ir::Value),
) -> ir::Function {
    let (mut ir, mut builder_context) = (ir::Function::new(), FunctionBuilderContext::new());
    ir.signature = signature;
    let mut b = FunctionBuilder::new(&mut ir, &mut builder_context);
    let entry = b.create_block();
    b.append_block_params_for_function_params(entry);
    b.switch_to_block(entry);
    let context = b.block_params(entry)[0];
    fill(&mut b, context);
    b.seal_all_blocks();
    b.finalize(target.frontend_config());
    ir
}

fn context_field(b: &mut FunctionBuilder<'_>, context: ir::Value, offset: usize) -> ir::Value {
    b.ins()
        .load(I64, MemFlagsData::trusted(), context, offset as i32)
}

pub(super) fn stub(target: &Target) -> ir::Function {
    function(
        signature(target.c_call_conv(), 1, 0),
        target,
        |b, context| {
            let (body, code) = (
                b.import_signature(body_signature()),
                context_field(b, context, offset_of!(Context, code)),
            );
            b.ins().call_indirect(body, code, &[context]);
            b.ins().return_(&[]);
        },
    )
}

pub(super) fn build(
    function: Function<'_>,
    indexes: Range<usize>,
    target: &Target,
    is_profiled: bool,
) -> ir::Function {
    self::function(body_signature(), target, |b, context| {
        let mut field = |offset| context_field(b, context, offset);
        let [registers, sites, links, fuel] = [
            offset_of!(Context, cursor) + Cursor::REGISTERS_OFFSET,
            offset_of!(Context, sites),
            offset_of!(Context, links),
            offset_of!(Context, fuel),
        ]
        .map(&mut field);
        let mut block_with_word = || {
            let block = b.create_block();
            b.append_block_param(block, I64);
            block
        };
        let (blocks, away) = (
            indexes.clone().map(|_| block_with_word()).collect(),
            block_with_word(),
        );
        let mut body = Body {
            helper_signature: b.import_signature(signature(target.c_call_conv(), 3, 1)),
            b,
            c_call_conv: target.c_call_conv(),
            ops: &function.decoded().ops,
            start: indexes.start,
            blocks,
            away,
            outside: Vec::new(),
            context,
            registers,
            sites,
            links,
            index: indexes.start,
            fuel,
            slow: away,
            is_profiled,
        };
        body.dispatch();
        for index in indexes {
            body.op(index);
        }
        body.ways_out();
    })
}

pub(super) struct Body<'b, 'f> {
    pub b: &'b mut FunctionBuilder<'f>,
    pub c_call_conv: CallConv,
    helper_signature: SigRef,
    is_profiled: bool,
    /// All the function's.
    ops: &'b [Op],
    /// The index of the region's first `Op`, and the block of each. A block's parameter is the fuel.
    start: usize,
    blocks: Vec<Block>,
    /// Takes a helper's [`Then::Transfer`] or [`Then::Leave`].
    away: Block,
    /// A block for each jump to an `Op` outside the region, with that `Op`'s index.
    outside: Vec<(Block, usize)>,

    pub context: ir::Value,
    pub registers: ir::Value,
    pub sites: ir::Value,
    pub links: ir::Value,

    /// The current `Op`, the fuel once it is paid for, and the block that has its helper run it.
    index: usize,
    fuel: ir::Value,
    slow: Block,
}

impl Body<'_, '_> {
    /// Jumps to the `Op` that the context names.
    fn dispatch(&mut self) {
        let index = context_field(self.b, self.context, offset_of!(Context, op_index));
        let index = self.b.ins().iadd_imm_s(index, -(self.start as i64));
        let index = self.b.ins().ireduce(I32, index);
        let (fuel, pool) = ([self.fuel.into()], &mut self.b.func.dfg);
        let calls: Vec<_> = self
            .blocks
            .iter()
            .map(|&block| pool.block_call(block, &fuel))
            .collect();
        let table = self
            .b
            .create_jump_table(JumpTableData::new(calls[0], &calls));
        self.b.ins().br_table(index, table);
    }

    fn op(&mut self, index: usize) {
        let (block, op) = (self.blocks[index - self.start], &self.ops[index]);
        self.b.switch_to_block(block);
        let fuel = self.b.block_params(block)[0];
        self.fuel = self.b.ins().iadd_imm_s(fuel, -i64::from(op.cost));
        (self.index, self.slow) = (index, self.b.create_block());

        if self.is_profiled {
            let word = Sampler::word(std::ptr::from_ref(op).addr(), Activity::Native);
            let word = self.b.ins().iconst(I64, word as i64);
            let address = context_field(self.b, self.context, offset_of!(Context, sampled));
            self.b
                .ins()
                .store(MemFlagsData::trusted(), word, address, 0);
        }
        if Self::has_fast_path(&op.kind) {
            let has_fuel = self
                .b
                .ins()
                .icmp_imm_s(IntCC::SignedGreaterThanOrEqual, self.fuel, 0);
            self.require(has_fuel);
            self.fast_path(&op.kind);
            self.b.set_cold_block(self.slow);
        } else {
            self.b.ins().jump(self.slow, &[]);
        }

        self.b.switch_to_block(self.slow);
        let then = self.call_helper(helper_for(&op.kind), index, self.fuel);
        let next = op.kind.falls_through().then_some((Then::Next, index + 1));
        // A jump to the next `Op` looks like no jump.
        let jump = op.kind.fork().map(|fork| self.target(fork));
        let next = next.or(jump
            .filter(|&to| to == index + 1)
            .map(|to| (Then::Next, to)));
        for (case, to) in next.into_iter().chain(jump.map(|to| (Then::Jump, to))) {
            let is_case = self.b.ins().icmp_imm_s(IntCC::Equal, then, case as i64);
            let (block, other) = (self.block_of(to), self.b.create_block());
            self.b
                .ins()
                .brif(is_case, block, &[self.fuel.into()], other, &[]);
            if self.b.func.layout.is_cold(self.slow) {
                self.b.set_cold_block(other);
            }
            self.b.switch_to_block(other);
        }
        self.b.ins().jump(self.away, &[then.into()]);
    }

    fn call_helper(&mut self, helper: Helper, op: usize, fuel: ir::Value) -> ir::Value {
        let address = self.b.ins().iconst(I64, helper as usize as i64);
        let op = self.b.ins().iconst(
            I64,
            std::ptr::from_ref(&self.ops[op]).expose_provenance() as i64,
        );
        let call =
            self.b
                .ins()
                .call_indirect(self.helper_signature, address, &[self.context, op, fuel]);
        self.b.inst_results(call)[0]
    }

    fn ways_out(&mut self) {
        for (block, index) in std::mem::take(&mut self.outside) {
            self.b.switch_to_block(block);
            let then = self.call_helper(go_to, index, self.b.block_params(block)[0]);
            self.b.ins().jump(self.away, &[then.into()]);
        }

        let (transfer, leave) = (self.b.create_block(), self.b.create_block());
        self.b.switch_to_block(self.away);
        let then = self.b.block_params(self.away)[0];
        let is_transfer = self
            .b
            .ins()
            .icmp_imm_s(IntCC::Equal, then, Then::Transfer as i64);
        self.b.ins().brif(is_transfer, transfer, &[], leave, &[]);

        self.b.switch_to_block(transfer);
        let (body, code) = (
            self.b.import_signature(body_signature()),
            context_field(self.b, self.context, offset_of!(Context, code)),
        );
        self.b
            .ins()
            .return_call_indirect(body, code, &[self.context]);

        self.b.switch_to_block(leave);
        self.b.ins().return_(&[]);
    }

    /// The index of the `Op` that the current one jumps to.
    fn target(&self, fork: Fork) -> usize {
        self.index
            .wrapping_add_signed(fork.jump as isize / size_of::<Op>() as isize)
    }

    fn block_of(&mut self, index: usize) -> Block {
        if let Some(&block) = self.blocks.get(index.wrapping_sub(self.start)) {
            return block;
        }
        let block = self.b.create_block();
        self.b.append_block_param(block, I64);
        self.outside.push((block, index));
        block
    }

    /// Goes on if `condition` is not zero, and otherwise leaves the `Op` to its helper. Nothing may
    /// have been written yet.
    pub fn require(&mut self, condition: ir::Value) {
        let passed = self.b.create_block();
        self.b.ins().brif(condition, passed, &[], self.slow, &[]);
        self.b.switch_to_block(passed);
    }

    /// Ends the current `Op`.
    pub fn go_next(&mut self) {
        let next = self.block_of(self.index + 1);
        self.b.ins().jump(next, &[self.fuel.into()]);
    }

    pub fn go_to(&mut self, fork: Fork) {
        let target = self.block_of(self.target(fork));
        self.b.ins().jump(target, &[self.fuel.into()]);
    }

    /// Ends the current `Op` by jumping if the truth of `condition` is `when`.
    pub fn fork(&mut self, condition: ir::Value, when: bool, fork: Fork) {
        let (target, next, fuel) = (
            self.block_of(self.target(fork)),
            self.block_of(self.index + 1),
            [self.fuel.into()],
        );
        let (if_true, if_false) = if when { (target, next) } else { (next, target) };
        self.b
            .ins()
            .brif(condition, if_true, &fuel, if_false, &fuel);
    }

    /// Ends the current block with a choice. Each of the two ways must end the `Op`.
    pub fn either(
        &mut self,
        condition: ir::Value,
        if_true: impl FnOnce(&mut Self),
        if_false: impl FnOnce(&mut Self),
    ) {
        let (yes, no) = (self.b.create_block(), self.b.create_block());
        self.b.ins().brif(condition, yes, &[], no, &[]);
        self.b.switch_to_block(yes);
        if_true(self);
        self.b.switch_to_block(no);
        if_false(self);
    }
}
