//! Shorthand for the IR that is emitted most. It knows the machine, and not the program.

use std::mem::offset_of;

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{
    self, AbiParam, Block, BlockArg, FuncRef, InstBuilder, InstructionData, MemFlagsData, SigRef,
    Signature, StackSlot, StackSlotData, StackSlotKind, Type, Value,
};
use cranelift_codegen::isa::CallConv;

use super::abi::{Context, STUB_WORDS};
use crate::jit::Target;

/// Where the stub stands among a region's functions.
const STUB_INDEX: u32 = 1;
/// The most words that a function of the runtime takes.
const MAX_WORDS: usize = 6;

pub(super) const WORD: usize = size_of::<u64>();

pub(super) fn signature(call_conv: CallConv, words: usize, results: usize) -> Signature {
    Signature {
        params: vec![AbiParam::new(I64); words],
        returns: vec![AbiParam::new(I64); results],
        call_conv,
    }
}

/// It takes the context, which has the function and its other words.
fn stub_signature() -> Signature {
    signature(CallConv::PreserveAll, 1, 0)
}

/// Calls a function of the runtime, and leaves its result in the context and every register as it was. An ordinary call on
/// a rare path would have the register allocator spill on the usual one, and arguments in registers would have it shuffle.
pub(super) fn stub(target: &Target) -> ir::Function {
    let mut function = ir::Function::new();
    function.signature = stub_signature();
    let (mut emit, mut words) = Emitter::new(&mut function, target);
    let context = words[0];
    let address = emit.load(context, offset_of!(Context, rare_call));
    words.extend(
        (1..STUB_WORDS).map(|at| emit.load(context, offset_of!(Context, rare_call) + at * WORD)),
    );
    let result = emit.call(address, &words);
    emit.store(context, offset_of!(Context, result), result);
    emit.ins().return_(&[]);
    function
}

pub(super) struct Emitter<'f> {
    cursor: FuncCursor<'f>,
    c_call_conv: CallConv,
    /// By the number of words.
    signatures: [Option<SigRef>; MAX_WORDS + 1],
    stub: Option<FuncRef>,
}

impl<'f> Emitter<'f> {
    /// Starts the entry block, and returns the function's parameters.
    pub fn new(function: &'f mut ir::Function, target: &Target) -> (Self, Vec<Value>) {
        let count = function.signature.params.len();
        let mut emit = Self {
            cursor: FuncCursor::new(function),
            c_call_conv: target.c_call_conv(),
            signatures: Default::default(),
            stub: None,
        };
        let entry = emit.block(false);
        emit.switch_to(entry);
        let parameters = (0..count).map(|_| emit.parameter(entry, I64)).collect();
        (emit, parameters)
    }

    pub fn ins(&mut self) -> impl InstBuilder<'_> {
        self.cursor.ins()
    }

    pub fn uses_stub(&self) -> bool {
        self.stub.is_some()
    }

    pub fn stack_slot(&mut self, bytes: usize) -> StackSlot {
        let data = StackSlotData::new(
            StackSlotKind::ExplicitSlot,
            bytes as u32,
            WORD.ilog2() as u8,
        );
        self.cursor.func.create_sized_stack_slot(data)
    }

    /// A cold block is laid out away from the rest.
    pub fn block(&mut self, is_cold: bool) -> Block {
        let block = self.cursor.func.dfg.make_block();
        self.cursor.func.layout.append_block(block);
        if is_cold {
            self.cursor.func.layout.set_cold(block);
        }
        block
    }

    /// A block that is as cold as the current one.
    pub fn next_block(&mut self) -> Block {
        self.block(self.is_cold())
    }

    pub fn is_cold(&self) -> bool {
        self.cursor.func.layout.is_cold(self.current())
    }

    pub fn parameter(&mut self, block: Block, ty: Type) -> Value {
        self.cursor.func.dfg.append_block_param(block, ty)
    }

    pub fn current(&self) -> Block {
        let block = self.cursor.current_block();
        block.expect("the cursor is always in a block")
    }

    pub fn switch_to(&mut self, block: Block) {
        self.cursor.goto_bottom(block);
    }

    pub fn jump(&mut self, to: Block, arguments: &[Value]) {
        self.ins().jump(to, &block_arguments(arguments));
    }

    /// `likely` becomes the second successor, which Cranelift lays out next.
    pub fn branch(
        &mut self,
        condition: Value,
        likely: (Block, &[Value]),
        otherwise: (Block, &[Value]),
    ) {
        let negated = self.not(condition);
        self.ins().brif(
            negated,
            otherwise.0,
            &block_arguments(otherwise.1),
            likely.0,
            &block_arguments(likely.1),
        );
    }

    /// Goes on in a new block if `condition` holds, and otherwise to `miss`.
    pub fn require(&mut self, condition: Value, miss: Block, arguments: &[Value]) {
        let next = self.next_block();
        self.branch(condition, (next, &[]), (miss, arguments));
        self.switch_to(next);
    }

    pub fn not(&mut self, condition: Value) -> Value {
        let dfg = &self.cursor.func.dfg;
        match dfg.value_def(condition).inst().map(|inst| dfg.insts[inst]) {
            Some(InstructionData::IntCompare {
                args: [a, b], cond, ..
            }) => self.ins().icmp(cond.complement(), a, b),
            Some(InstructionData::FloatCompare {
                args: [a, b], cond, ..
            }) => self.ins().fcmp(cond.complement(), a, b),
            _ => self.ins().icmp_imm_s(IntCC::Equal, condition, 0),
        }
    }

    pub fn int(&mut self, value: i64) -> Value {
        self.ins().iconst(I64, value)
    }

    pub fn word(&mut self, bits: u64) -> Value {
        self.int(bits as i64)
    }

    pub fn add(&mut self, value: Value, constant: i64) -> Value {
        match constant {
            0 => value,
            _ => self.ins().iadd_imm_s(value, constant),
        }
    }

    pub fn and(&mut self, value: Value, mask: u64) -> Value {
        let mask = self.word(mask);
        self.ins().band(value, mask)
    }

    pub fn compare(&mut self, condition: IntCC, value: Value, constant: u64) -> Value {
        let constant = self.word(constant);
        self.ins().icmp(condition, value, constant)
    }

    pub fn equal(&mut self, a: Value, b: Value) -> Value {
        self.ins().icmp(IntCC::Equal, a, b)
    }

    pub fn below(&mut self, a: Value, b: Value) -> Value {
        self.ins().icmp(IntCC::UnsignedLessThan, a, b)
    }

    /// The address of item `index` of an array of words.
    pub fn element(&mut self, array: Value, index: Value) -> Value {
        let offset = self.ins().ishl_imm_u(index, i64::from(WORD.ilog2()));
        self.ins().iadd(array, offset)
    }

    pub fn bits_of(&mut self, double: Value) -> Value {
        self.ins().bitcast(I64, MemFlagsData::new(), double)
    }

    pub fn double_of(&mut self, bits: Value) -> Value {
        self.ins().bitcast(F64, MemFlagsData::new(), bits)
    }

    pub fn load_as(&mut self, ty: Type, base: Value, offset: usize) -> Value {
        self.ins()
            .load(ty, MemFlagsData::trusted(), base, offset as i32)
    }

    pub fn load(&mut self, base: Value, offset: usize) -> Value {
        self.load_as(I64, base, offset)
    }

    pub fn store(&mut self, base: Value, offset: usize, value: Value) {
        self.ins()
            .store(MemFlagsData::trusted(), value, base, offset as i32);
    }

    pub fn store_word(&mut self, base: Value, offset: usize, bits: u64) {
        let word = self.word(bits);
        self.store(base, offset, word);
    }

    /// A `u32` field, widened.
    pub fn count(&mut self, base: Value, offset: usize) -> Value {
        self.ins()
            .uload32(MemFlagsData::trusted(), base, offset as i32)
    }

    pub fn set_count(&mut self, base: Value, offset: usize, count: Value) {
        let count = self.ins().ireduce(I32, count);
        self.store(base, offset, count);
    }

    /// Calls a function that takes words and gives one.
    pub fn call(&mut self, address: Value, words: &[Value]) -> Value {
        let (function, call_conv) = (&mut *self.cursor.func, self.c_call_conv);
        let signature = *self.signatures[words.len()]
            .get_or_insert_with(|| function.import_signature(signature(call_conv, words.len(), 1)));
        let call = self.ins().call_indirect(signature, address, words);
        self.cursor.func.dfg.first_result(call)
    }

    /// Calls a function of the runtime, whose first word is the context. A cold block does so through the stub.
    pub fn call_runtime(&mut self, address: usize, words: &[Value]) -> Value {
        let address = self.word(address as u64);
        if !self.is_cold() || words.len() > STUB_WORDS {
            return self.call(address, words);
        }
        let function = &mut *self.cursor.func;
        let stub = *self
            .stub
            .get_or_insert_with(|| Target::callee(function, STUB_INDEX, stub_signature()));
        for (at, &word) in [address].iter().chain(&words[1..]).enumerate() {
            self.store(words[0], offset_of!(Context, rare_call) + at * WORD, word);
        }
        self.ins().call(stub, &words[..1]);
        self.load(words[0], offset_of!(Context, result))
    }
}

fn block_arguments(values: &[Value]) -> Vec<BlockArg> {
    values.iter().copied().map(BlockArg::Value).collect()
}
