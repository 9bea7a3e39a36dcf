//! Shorthand for the IR that the lowering emits most. It knows the machine, and not the program.

use std::mem::offset_of;

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{
    self, AbiParam, AliasRegionData, Block, BlockArg, InstBuilder, InstructionData, MemFlagsData,
    Signature, Type, Value,
};
use cranelift_codegen::isa::CallConv;

use crate::jit::Target;
use crate::vm::mini::jit::base::native::Native;
use crate::vm::mini::jit::base::runtime::Helper;

/// Where the stub, and the first of the native callees, stand among a unit's functions.
const STUB_INDEX: u32 = 1;
pub(super) const FIRST_CALLEE_INDEX: u32 = 2;

pub(super) type Context = Native<'static, 'static, 'static>;

/// Parts of memory that never overlap, so that a store to one leaves what was loaded from another valid.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Area {
    /// The items of lists, and the values of maps.
    Items,
    Stack,
    /// The rest of the heap, and the context.
    Other,
}

/// A place in memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Address {
    pub area: Area,
    pub base: Value,
    pub offset: usize,
}

impl Area {
    pub fn at(self, base: Value, offset: usize) -> Address {
        Address {
            area: self,
            base,
            offset,
        }
    }
}

pub(super) fn signature(call_conv: CallConv, parameters: &[Type], results: &[Type]) -> Signature {
    let abi = |types: &[Type]| types.iter().copied().map(AbiParam::new).collect();
    Signature {
        params: abi(parameters),
        returns: abi(results),
        call_conv,
    }
}

/// Position, fuel, context.
pub(super) fn entry_signature(target: &Target) -> Signature {
    signature(target.c_call_conv(), &[I64; 3], &[])
}

/// A helper and its three arguments.
fn stub_signature() -> Signature {
    signature(CallConv::PreserveAll, &[I64; 4], &[])
}

/// Calls a helper, and leaves its result in the context and every register as it was. An ordinary call
/// on a rare path would have the register allocator spill on the usual one.
pub(super) fn stub(target: &Target) -> ir::Function {
    let mut function = ir::Function::new();
    function.signature = stub_signature();
    let (mut emit, parameters) = Emitter::new(FuncCursor::new(&mut function), target);
    let context = emit.context();
    let result = emit.call_c(
        parameters[0],
        &[context, parameters[1], parameters[2], parameters[3]],
        &[I64],
    )[0];
    emit.store(Area::Other.at(context, offset_of!(Context, result)), result);
    emit.ins().return_(&[]);
    function
}

pub(super) struct Emitter<'f> {
    cursor: FuncCursor<'f>,
    c_call_conv: CallConv,
    flags: [MemFlagsData; 3],
}

impl<'f> Emitter<'f> {
    /// Starts the entry block, and returns the function's parameters.
    pub fn new(cursor: FuncCursor<'f>, target: &Target) -> (Self, Vec<Value>) {
        let flags = [(0, "items"), (1, "stack"), (2, "other")].map(|(user_id, name)| {
            let region = cursor.func.dfg.alias_regions.insert(AliasRegionData {
                user_id,
                description: name.into(),
            });
            MemFlagsData::trusted().with_alias_region(Some(region))
        });
        let types: Vec<_> = cursor
            .func
            .signature
            .params
            .iter()
            .map(|parameter| parameter.value_type)
            .collect();
        let mut emit = Self {
            cursor,
            c_call_conv: target.c_call_conv(),
            flags,
        };
        let entry = emit.block();
        emit.switch_to(entry);
        let parameters = types
            .into_iter()
            .map(|ty| emit.parameter(entry, ty))
            .collect();
        (emit, parameters)
    }

    pub fn ins(&mut self) -> impl InstBuilder<'_> {
        self.cursor.ins()
    }

    pub fn size(&self) -> usize {
        self.cursor.func.dfg.num_insts()
    }

    pub fn type_of(&self, value: Value) -> Type {
        self.cursor.func.dfg.value_type(value)
    }

    pub fn results(&self) -> Vec<Type> {
        self.cursor
            .func
            .signature
            .returns
            .iter()
            .map(|result| result.value_type)
            .collect()
    }

    pub fn block(&mut self) -> Block {
        let block = self.cursor.func.dfg.make_block();
        self.cursor.func.layout.append_block(block);
        block
    }

    /// A block that is laid out away from the rest.
    pub fn cold_block(&mut self) -> Block {
        let block = self.block();
        self.cursor.func.layout.set_cold(block);
        block
    }

    pub fn parameter(&mut self, block: Block, ty: Type) -> Value {
        self.cursor.func.dfg.append_block_param(block, ty)
    }

    pub fn current(&self) -> Block {
        self.cursor
            .current_block()
            .expect("the cursor is always in a block")
    }

    pub fn switch_to(&mut self, block: Block) {
        self.cursor.goto_bottom(block);
    }

    pub fn jump(&mut self, to: Block, arguments: &[Value]) {
        let arguments: Vec<_> = arguments.iter().copied().map(BlockArg::Value).collect();
        self.ins().jump(to, &arguments);
    }

    /// Passes `value` to `to`, as the last of several paths, and goes on there with whichever arrives.
    pub fn join(&mut self, to: Block, value: Value) -> Value {
        self.jump(to, &[value]);
        self.switch_to(to);
        self.parameter(to, I64)
    }

    /// `likely` becomes the second successor, which Cranelift lays out next and visits first. It stops
    /// hoisting code out of a loop once it has visited a block outside.
    pub fn branch(&mut self, condition: Value, likely: Block, otherwise: Block) {
        self.branch_with(condition, likely, otherwise, &[]);
    }

    /// The same, with arguments for both successors.
    pub fn branch_with(
        &mut self,
        condition: Value,
        likely: Block,
        otherwise: Block,
        arguments: &[Value],
    ) {
        let (negated, arguments) = (
            self.not(condition),
            arguments.iter().copied().map(BlockArg::Value),
        );
        let arguments: Vec<_> = arguments.collect();
        self.ins()
            .brif(negated, otherwise, &arguments, likely, &arguments);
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

    /// Goes on in a new block if `condition` holds, and otherwise to `miss`.
    pub fn require(&mut self, condition: Value, miss: Block) {
        let next = if self.cursor.func.layout.is_cold(self.current()) {
            self.cold_block()
        } else {
            self.block()
        };
        self.branch(condition, next, miss);
        self.switch_to(next);
    }

    pub fn int(&mut self, value: i64) -> Value {
        self.ins().iconst(I64, value)
    }

    pub fn add(&mut self, value: Value, constant: i64) -> Value {
        if constant == 0 {
            value
        } else {
            self.ins().iadd_imm_s(value, constant)
        }
    }

    pub fn and(&mut self, value: Value, mask: u64) -> Value {
        let mask = self.int(mask as i64);
        self.ins().band(value, mask)
    }

    pub fn or(&mut self, value: Value, bits: u64) -> Value {
        let bits = self.int(bits as i64);
        self.ins().bor(value, bits)
    }

    pub fn compare(&mut self, condition: IntCC, value: Value, constant: i64) -> Value {
        let constant = self.int(constant);
        self.ins().icmp(condition, value, constant)
    }

    pub fn equal(&mut self, a: Value, b: Value) -> Value {
        self.ins().icmp(IntCC::Equal, a, b)
    }

    pub fn below(&mut self, a: Value, b: Value) -> Value {
        self.ins().icmp(IntCC::UnsignedLessThan, a, b)
    }

    /// The address of item `index` of an array of items of `size` bytes, a power of two.
    pub fn scaled(&mut self, array: Value, index: Value, size: usize) -> Value {
        let offset = self.ins().ishl_imm_u(index, i64::from(size.ilog2()));
        self.ins().iadd(array, offset)
    }

    pub fn bits_of(&mut self, double: Value) -> Value {
        self.ins().bitcast(I64, MemFlagsData::new(), double)
    }

    pub fn double_of(&mut self, bits: Value) -> Value {
        self.ins().bitcast(F64, MemFlagsData::new(), bits)
    }

    pub fn load(&mut self, ty: Type, from: Address) -> Value {
        let flags = self.flags[from.area as usize];
        self.ins().load(ty, flags, from.base, from.offset as i32)
    }

    pub fn store(&mut self, to: Address, value: Value) {
        let flags = self.flags[to.area as usize];
        self.ins().store(flags, value, to.base, to.offset as i32);
    }

    /// A word of an object, or of the context.
    pub fn field(&mut self, object: Value, offset: usize) -> Value {
        self.load(I64, Area::Other.at(object, offset))
    }

    pub fn set_field(&mut self, object: Value, offset: usize, value: Value) {
        self.store(Area::Other.at(object, offset), value);
    }

    /// A `u32` field, widened.
    pub fn count(&mut self, object: Value, offset: usize) -> Value {
        let count = self.load(I32, Area::Other.at(object, offset));
        self.ins().uextend(I64, count)
    }

    pub fn set_count(&mut self, object: Value, offset: usize, count: Value) {
        let count = self.ins().ireduce(I32, count);
        self.set_field(object, offset, count);
    }

    pub fn context(&mut self) -> Value {
        self.ins().get_pinned_reg(I64)
    }

    pub fn context_field(&mut self, offset: usize) -> Value {
        let context = self.context();
        self.field(context, offset)
    }

    /// Puts `value` in the pinned register, and returns what was there.
    pub fn pin(&mut self, value: Value) -> Value {
        let saved = self.context();
        self.ins().set_pinned_reg(value);
        saved
    }

    pub fn call_c(&mut self, address: Value, arguments: &[Value], results: &[Type]) -> &[Value] {
        let types: Vec<_> = arguments
            .iter()
            .map(|&argument| self.cursor.func.dfg.value_type(argument))
            .collect();
        let signature =
            self.cursor
                .func
                .import_signature(signature(self.c_call_conv, &types, results));
        let call = self.ins().call_indirect(signature, address, arguments);
        self.cursor.func.dfg.inst_results(call)
    }

    /// Calls another function of the unit.
    pub fn call(&mut self, index: u32, signature: Signature, arguments: &[Value]) -> &[Value] {
        let callee = Target::callee(self.cursor.func, index, signature);
        let call = self.ins().call(callee, arguments);
        self.cursor.func.dfg.inst_results(call)
    }

    /// Calls a helper: through the stub if the current block is cold.
    pub fn call_helper(&mut self, helper: Helper, arguments: &[Value]) -> Value {
        let (address, context) = (self.int(helper as usize as i64), self.context());
        let [a, b, c] =
            std::array::from_fn(|at| arguments.get(at).copied().unwrap_or_else(|| self.int(0)));
        if self.cursor.func.layout.is_cold(self.current()) {
            self.call(STUB_INDEX, stub_signature(), &[address, a, b, c]);
            return self.context_field(offset_of!(Context, result));
        }
        self.call_c(address, &[context, a, b, c], &[I64])[0]
    }
}
