//! Calls and polls, during which the runtime may look at the frame, and after which the code may have to leave.

use std::mem::offset_of;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::abi::{Context, FrameHeader};
use super::emit::WORD;
use super::function::Lowering;
use crate::vm::mini::exec::NativeEntry;
use crate::vm::mini::jit::ssa::{NodeId, Op, Parameter, Reason};

impl Lowering<'_> {
    /// Makes the frame and the fuel ready for the runtime to look at, and gives the frame's address.
    pub fn suspend(&mut self, node: NodeId, reason: Reason) -> Value {
        let layout = self.save_state(self.graph[node].args[0]);
        let site = self.site(node, layout, reason);
        self.store_in_frame(offset_of!(FrameHeader, site), site);
        self.store_fuel(self.fuel);
        self.frame_address()
    }

    /// Goes on after a call or a step, unless the runtime or a lack of fuel says otherwise.
    pub fn resume(&mut self, result: Value) -> Value {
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

    pub fn call(&mut self, node: NodeId, count: u32) -> Value {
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

    pub fn poll(&mut self, node: NodeId, collects: bool) {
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
    pub fn place_of(&self, parameter: Parameter) -> (Value, usize) {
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
}
