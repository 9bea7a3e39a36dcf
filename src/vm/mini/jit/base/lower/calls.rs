//! Calls and returns.
//!
//! Every call starts as if it were inlined: the callee's frame is laid over the caller's slots. A small
//! callee is then lowered in place. For any other, the frame's live registers become the arguments of
//! a native call, and its `r0` comes back as the result. Whatever else a callee leaves for its caller
//! goes through memory.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Signature};
use cranelift_codegen::isa::CallConv;

use super::builder::{Callee, Edge, Lower};
use super::emit::{FIRST_CALLEE_INDEX, signature};
use super::state::{FIRST_REGISTER, Fact, Held, Layout, part_slot};
use crate::vm::mini::bytecode::base::Reg;
use crate::vm::mini::code::base::{Function, FunctionId, Instr, Pc};
use crate::vm::mini::jit::base::native::{CALL_BITS, MAX_FRAMES, Part, Reason};
use crate::vm::mini::jit::base::profile::Feedback;
use crate::vm::mini::jit::base::runtime;
use crate::vm::mini::jit::base::seen::Seen;
use crate::vm::mini::jit::base::survey::direct_callee;
use crate::vm::mini::jit::base::types::{Ty, Val};
use crate::vm::mini::value::{Closure, Tag, Value};

/// The most instructions, of those seen to run, in a callee that is inlined.
const MAX_INLINED: usize = 60;
/// The same for a function that is inlined into itself, once.
const MAX_INLINED_RECURSIVE: usize = 32;
/// No more is inlined into a function of this many instructions.
const MAX_INLINING_HOST: u64 = 400;
/// The most registers that are passed as arguments.
const MAX_PASSED: usize = 8;

/// What `CALL` has that `CALLF` lacks.
struct Fresh {
    dst: Reg,
    outer: Val,
}

impl Callee {
    /// From position, fuel and the entry's slots, to fuel and the result.
    pub(super) fn signature(&self) -> Signature {
        let types = |words, layout: &Layout| {
            [
                vec![I64; words],
                layout.passed().map(|(.., ty)| ty).collect(),
            ]
            .concat()
        };
        signature(
            CallConv::Tail,
            &types(2, &self.entry),
            &types(1, &self.result),
        )
    }
}

impl<'a> Lower<'a, '_> {
    pub(super) fn call_window(&mut self, window: Reg, callee: FunctionId) -> bool {
        self.call(self.code.function(callee), window.into(), None, self.pc + 1);
        false
    }

    /// The second half of `LOADC`.
    pub(super) fn call_if_function(&mut self, dst: Reg, value: Val, feedback: &Feedback) -> bool {
        if value.ty != Ty::Any && value.ty.object() != Some(Tag::Function) {
            self.set(dst, value);
            return true;
        }
        if feedback.result != Seen::FUNCTION {
            let (_, is_function) = self.test_object(value, Tag::Function);
            let (function, other) = (self.emit.block(), self.emit.block());
            self.emit.branch(is_function, function, other);
            let function = self.edge_from(function);
            self.emit.switch_to(other);
            self.set(dst, value);
            self.go(self.pc + 1);
            self.resume(function);
        }
        self.call_closure(
            value,
            self.frame().function.size,
            dst,
            self.pc + 1,
            feedback,
        )
    }

    /// Tries each function that was seen to be called here.
    pub(super) fn call_closure(
        &mut self,
        callee: Val,
        window: usize,
        dst: Reg,
        resume: Pc,
        feedback: &Feedback,
    ) -> bool {
        let closure = self.expect_object(callee, Tag::Function).ir();
        let (id, arguments) = (
            self.emit.count(closure, Closure::FUNCTION_OFFSET),
            self.code.arguments(self.pc).count(),
        );
        let callees = feedback
            .callees
            .iter()
            .map(|&(id, from_main)| (self.code.function(id), from_main));
        for (callee, from_main) in callees
            .filter(|(callee, _)| arguments <= callee.parameters)
            .collect::<Vec<_>>()
        {
            let (is_callee, other) = (
                self.emit.compare(IntCC::Equal, id, callee.id.into()),
                self.emit.block(),
            );
            let miss = self.edge_from(other);
            self.emit.require(is_callee, other);
            let mut outer = Val::new(
                Ty::Object(Tag::Map),
                self.emit.field(closure, Closure::OUTER_OFFSET),
            );
            if from_main {
                let globals = self.word(Val::GLOBALS);
                let is_globals = self.emit.equal(outer.ir(), globals);
                self.emit.require(is_globals, other);
                outer = Val::GLOBALS;
            }
            self.call(callee, window, Some(Fresh { dst, outer }), resume);
            self.resume(miss);
        }
        self.leave(Reason::Callee)
    }

    fn should_inline(&self, callee: &Function) -> bool {
        let size = self
            .request
            .profile
            .executed(callee.pcs())
            .take(MAX_INLINED + 1)
            .count();
        let is_recursive = |(pc, _)| direct_callee(self.code, pc) == Some(callee.id);
        let limit = match self
            .frames
            .iter()
            .filter(|frame| frame.function.id == callee.id)
            .count()
        {
            // A recursive function gets a native function of its own in any case.
            0 if self
                .request
                .profile
                .executed(callee.pcs())
                .any(is_recursive) =>
            {
                0
            }
            0 => MAX_INLINED,
            1 if self.extent.is_none() => MAX_INLINED_RECURSIVE,
            _ => 0,
        };
        size <= limit && self.frames.len() + 1 < MAX_FRAMES && self.length < MAX_INLINING_HOST
    }

    fn call(&mut self, callee: &'a Function, window: usize, fresh: Option<Fresh>, resume: Pc) {
        let (pc, base, inline) = (
            self.pc,
            self.frame().base + window,
            self.should_inline(callee),
        );
        let scope = if callee.scoped {
            self.new_scope(callee, base, fresh.is_some())
        } else {
            Val::NULL
        };
        if fresh.is_some() {
            self.pass_arguments(callee, base);
        }
        let result = fresh
            .as_ref()
            .map_or(base, |fresh| self.frame().base + usize::from(fresh.dst));
        let (live, own) = (
            self.code.liveness().before(self.frame().function, resume),
            self.frame().base,
        );
        self.state.slots.drop_registers(own, |reg| {
            reg < window && (!live.contains(reg) || own + reg == result)
        });
        self.state.owed += 1;
        self.frame_mut().call = Some((resume, result));

        let path = self
            .plan
            .paths
            .insert_full((Some(self.frame().path), pc, callee.id))
            .0;
        self.push_frame(callee, path, base);
        (self.pc, self.exit) = (callee.entry, None);
        self.set_part(
            Part::Bound,
            Val::bound(if fresh.is_some() {
                callee.parameter_names[0]
            } else {
                0
            }),
        );
        self.set_part(
            Part::Outer,
            fresh.as_ref().map_or(Val::GLOBALS, |fresh| fresh.outer),
        );
        self.set_part(Part::Scope, scope);
        self.drop_dead();
        self.flush_pinned();
        let returns = if inline {
            self.inline_call()
        } else {
            vec![self.native_call(resume)]
        };

        (self.pc, self.frame_mut().call) = (pc, None);
        for edge in returns {
            self.resume(edge);
            self.drop_callee_parts();
            if result != base {
                let value = self.read(FIRST_REGISTER + base);
                self.write(FIRST_REGISTER + result, value);
            }
            self.flush_pinned();
            self.arrive(resume);
        }
    }

    /// Lets go of the parts of the frame that has just been popped.
    fn drop_callee_parts(&mut self) {
        for part in Part::ALL {
            self.state
                .slots
                .set(part_slot(self.frames.len(), part), None);
        }
    }

    fn new_scope(&mut self, callee: &Function, base: usize, named: bool) -> Val {
        let home = self.home(FIRST_REGISTER + base);
        let registers = self.emit.add(home.base, home.offset as i64);
        let arguments = [
            self.emit.int(callee.id.into()),
            registers,
            self.emit.int(named.into()),
        ];
        let boxed = self.call_runtime(runtime::NEW_SCOPE, &arguments);
        self.unboxed(boxed, Tag::Map)
    }

    /// Sets the callee's registers as `CALL` does.
    fn pass_arguments(&mut self, callee: &Function, base: usize) {
        let mut slots = FIRST_REGISTER + base + 1..;
        for (argument, slot) in self.code.arguments(self.pc).zip(&mut slots) {
            let value = self.operand(argument);
            self.write(slot, value);
        }
        for reg in std::iter::once(0).chain(slots.start - FIRST_REGISTER - base..callee.size) {
            self.write(
                FIRST_REGISTER + base + reg,
                Val::constant(callee.fresh[reg]),
            );
        }
    }

    /// Lowers the innermost frame and pops it.
    fn inline_call(&mut self) -> Vec<Edge> {
        self.walk();
        self.frames
            .pop()
            .map(|frame| frame.returns)
            .unwrap_or_default()
    }

    /// Hands the innermost frame to a native function, and pops it.
    fn native_call(&mut self, resume: Pc) -> Edge {
        let (function, base) = (self.frame().function, self.frame().base);
        if !self.state.facts.contains(&Fact::MayCall) {
            let calls_left = self.emit.and(self.position, (1 << CALL_BITS) - 1);
            self.guard(calls_left, Reason::StackBudget);
            self.state.learn(Fact::MayCall);
        }
        let fuel = self.check_fuel(0);
        self.speculate(function.pcs());
        let passed = self
            .state
            .slots
            .iter()
            .filter(|&(slot, _)| slot >= FIRST_REGISTER + base);
        let (within, beyond): (Vec<_>, Vec<_>) = passed
            .map(|(slot, _)| slot)
            .partition(|&slot| slot < self.slot(function.span));
        for &slot in within.iter().skip(MAX_PASSED).chain(&beyond) {
            self.flush(slot);
            self.state.slots.set(slot, None);
        }

        let slots = self.state.slots.seen_from(self.frames.len() - 1, base);
        let first = self
            .plan
            .callees
            .get(&function.id)
            .cloned()
            .unwrap_or_else(|| self.first_callee(Layout::of(&slots)));
        let entry = self.plan.callees.entry(function.id);
        let (index, callee) = (
            FIRST_CALLEE_INDEX + entry.index() as u32,
            entry.or_insert(first),
        );
        self.plan.stale |= callee.entry.admit(&slots, Ty::widen);
        let callee = callee.clone();
        let step = ((base * size_of::<Value>()) << CALL_BITS) as i64 - 1;
        let mut arguments = vec![self.emit.add(self.position, step), fuel];
        arguments.extend(self.hand_over(&callee.entry, &slots, base));
        let results = self
            .emit
            .call(index, callee.signature(), &arguments)
            .to_vec();
        self.out.needs.calls = true;

        self.frames.pop();
        self.drop_callee_parts();
        self.state.slots.drop_registers(base, |_| true);
        self.state
            .unstored
            .retain(|&slot| slot < FIRST_REGISTER + base);
        self.state.forget_items();
        for written in self.plan.aliased.clone() {
            self.reload_aliased(written);
        }
        (self.pc, self.exit, self.state.fuel, self.state.owed) = (resume, None, results[0], 0);
        let returned = self
            .emit
            .compare(IntCC::SignedGreaterThanOrEqual, results[0], 0);
        self.guard(returned, Reason::Unwinding);
        if let Some(result) = callee.result.receive(&results[1..]).get(FIRST_REGISTER) {
            self.state.hold(FIRST_REGISTER + base, result);
        }
        self.suspend()
    }

    /// A guess at how to call the innermost frame's function, from what it was seen to get and return.
    fn first_callee(&self, mut entry: Layout) -> Callee {
        let (function, profile) = (self.frame().function, self.request.profile);
        for (reg, &seen) in profile
            .arrival(function.entry)
            .iter()
            .flat_map(|arrival| &arrival.registers)
            .enumerate()
        {
            entry.expect(
                FIRST_REGISTER + reg,
                Ty::expecting(seen),
                self.frame().pinned.contains(reg),
            );
        }
        let returns = profile
            .executed(function.pcs())
            .filter(|&(pc, _)| matches!(self.code.instr(pc), Instr::Return));
        let returned = returns.fold(Seen::NOTHING, |seen, (_, feedback)| {
            seen | feedback.operands[0]
        });
        Callee {
            entry,
            result: Layout::only(FIRST_REGISTER, Ty::expecting(returned)),
        }
    }

    pub(super) fn return_from_frame(&mut self, feedback: &Feedback) -> bool {
        if self.in_root_frame() {
            return self.leave(Reason::Return);
        }
        self.drop_dead();
        if self.frames.len() == 1 {
            self.native_return(feedback);
        } else {
            self.close_scope();
            self.state.owed += 1;
            let edge = self.suspend();
            self.frame_mut().returns.push(edge);
        }
        false
    }

    fn close_scope(&mut self) {
        let scope = self.part(Part::Scope);
        if scope != Val::NULL {
            self.apply(runtime::CLOSE_SCOPE, &[scope]);
        }
    }

    fn native_return(&mut self, feedback: &Feedback) {
        if let Some(Held { val, .. }) = self.state.slots.get(FIRST_REGISTER) {
            self.expect(val, feedback.operands[0], false);
        }
        let mut results = vec![self.check_fuel(1)];
        self.close_scope();
        let callee = &mut self.plan.callees[&self.frames[0].function.id];
        self.plan.stale |= callee.result.admit(&self.state.slots, Ty::widen);
        let layout = callee.result.clone();
        results.extend(self.hand_over(&layout, &self.state.slots.clone(), 0));
        self.emit.ins().return_(&results);
    }
}
