//! `CALLFN`: the intrinsics that are compiled in line, and the calls to the others and to the host.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder};

use super::builder::Lower;
use super::emit::{Area, Context};
use crate::vm::mini::bytecode::base::Reg;
use crate::vm::mini::code::base::Named;
use crate::vm::mini::intrinsics::Intrinsic;
use crate::vm::mini::jit::base::native::Reason;
use crate::vm::mini::jit::base::profile::Feedback;
use crate::vm::mini::jit::base::runtime;
use crate::vm::mini::jit::base::seen::Seen;
use crate::vm::mini::jit::base::types::{Interval, Ty, Val};
use crate::vm::mini::rules::IntrinsicId;
use crate::vm::mini::value::{List, Str, Tag, Value};

impl Lower<'_, '_> {
    pub(super) fn call_named(
        &mut self,
        window: Reg,
        name: u32,
        target: Named,
        feedback: &Feedback,
    ) -> bool {
        let result = match target {
            _ if self.request.overrides.has(target) => self.call_host(window, name, target),
            Named::Function(function) => return self.call_window(window, function),
            Named::Intrinsic(id) => self.intrinsic(id, window, feedback),
            Named::Unknown => return self.leave(Reason::Error),
        };
        self.set(window, result);
        true
    }

    fn call_host(&mut self, window: Reg, name: u32, target: Named) -> Val {
        let count = self
            .code
            .named_arguments(self.frame().function, window, target);
        for index in 0..count {
            let (argument, context) = (self.read(self.slot(window) + index), self.emit.context());
            self.store(
                Area::Other.at(
                    context,
                    offset_of!(Context, arguments) + index * size_of::<Value>(),
                ),
                argument,
            );
        }
        let arguments = [self.emit.int(name.into()), self.emit.int(count as i64)];
        Val::any(self.call_runtime(runtime::call_host, &arguments))
    }

    fn intrinsic(&mut self, id: IntrinsicId, window: Reg, feedback: &Feedback) -> Val {
        let intrinsic = Intrinsic::from(id);
        let (a, as_int) = (self.get(window), self.wants_int(window));
        let seen = a.ty.narrow(feedback.operands[0]);
        match (intrinsic, seen.object()) {
            (Intrinsic::Len, Some(tag @ (Tag::List | Tag::String))) => {
                let object = self.expect_object(a, tag);
                let (object, offset) = (
                    self.word(object),
                    if tag == Tag::List {
                        List::OFFSETS.len
                    } else {
                        Str::CHARS_OFFSET
                    },
                );
                Val::int(Interval::SMALL, self.emit.count(object, offset))
            }
            (Intrinsic::Pop, Some(Tag::List)) if !feedback.result.any(Seen::NULL) => {
                self.pop(a, feedback.result, as_int)
            }
            (Intrinsic::HasIndex, Some(Tag::Map))
                if let key = self.read(self.slot(window) + 1)
                    && let keys = key.ty.narrow(feedback.operands[1])
                    && keys.only(Seen::INTS) =>
            {
                self.has_numbered(a, key, keys, id)
            }
            (Intrinsic::Abs | Intrinsic::Floor | Intrinsic::Sqrt | Intrinsic::Val, _)
                if seen.only(Seen::NUMBERS) =>
            {
                let number = self.expect_number(a, seen);
                let result = self.on_number(intrinsic, number);
                self.expect(result, feedback.result, as_int)
            }
            _ => {
                let result = self.call_intrinsic(id, window);
                if intrinsic == Intrinsic::Str {
                    self.unboxed(result, Tag::String)
                } else {
                    Val::any(result)
                }
            }
        }
    }

    fn call_intrinsic(&mut self, id: IntrinsicId, window: Reg) -> ir::Value {
        let signature = self.code.intrinsic(id);
        debug_assert!(signature.arity() <= 2);
        let [a, b] = std::array::from_fn(|at| {
            let argument = if at < signature.arity() {
                self.read(self.slot(window) + at)
            } else {
                Val::NULL
            };
            self.boxed(argument)
        });
        let id = self.emit.int(id.0.into());
        self.call_runtime(runtime::intrinsic(signature.may), &[a, b, id])
    }

    fn on_number(&mut self, intrinsic: Intrinsic, number: Val) -> Val {
        let double = self.double(number);
        let result = match (intrinsic, number.ty.interval()) {
            (Intrinsic::Sqrt, _) => self.emit.ins().sqrt(double),
            (Intrinsic::Abs, None) => self.emit.ins().fabs(double),
            (Intrinsic::Floor, None) => self.emit.ins().floor(double),
            (Intrinsic::Abs, Some(range)) => {
                let integer = self.word(number);
                let (negated, is_negative) = (
                    self.emit.ins().ineg(integer),
                    self.emit.compare(IntCC::SignedLessThan, integer, 0),
                );
                let magnitude = self.emit.ins().select(is_negative, negated, integer);
                return Val::int(Interval::new(0, range.max.max(-range.min)), magnitude);
            }
            _ => return number,
        };
        Val::new(Ty::Float, result)
    }
}
