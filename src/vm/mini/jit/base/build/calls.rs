//! Calls and returns.
//!
//! A callee takes over its caller's registers from the window up, and hands them back. For an inlined one that moves
//! nodes. For any other, they go by way of the stack, all but the `r0` that is returned.

use std::collections::BTreeMap;

use super::set::{Base, BaseBody, OWN};
use crate::vm::mini::code::base::{Function, FunctionId};
use crate::vm::mini::jit::base::helpers;
use crate::vm::mini::jit::base::survey::{CallSite, expected_count};
use crate::vm::mini::jit::build::Body;
use crate::vm::mini::jit::build::{Builder, Description, Join, Paths};
use crate::vm::mini::jit::ssa::{NodeId, Op, Parameter, Reason, Reg, Repr, Types};
use crate::vm::mini::value::{Closure, Value};

/// The values that the builder has for a callee's registers, by the callee's numbers.
type Given = BTreeMap<Reg, NodeId>;

impl<'b> Builder<'_, Base<'b>> {
    fn call_site(&self) -> CallSite {
        CallSite::at(self.set.code, self.frame.body.function, self.frame.pc)
    }

    /// The address of one of the running function's registers.
    pub fn window(&mut self, reg: Reg) -> NodeId {
        let cell = self.cell_of(reg);
        self.emit(Op::Window(cell), &[], Repr::Word)
    }

    /// The held registers from the window up.
    fn held_in_window(&self, window: Reg) -> Given {
        let held = self.frame.body.held_registers(self.frame.pc);
        held.filter_map(|reg| Some((reg.checked_sub(window)?, self.get(reg))))
            .collect()
    }

    /// The same with the arguments of a `CALL`, and their number. Each is put in its place before the next is read.
    fn with_arguments(&mut self, window: Reg) -> (Given, u32) {
        let (mut given, mut count) = (self.held_in_window(window), 0);
        for argument in self
            .set
            .code
            .arguments(self.frame.body.function.entry + self.frame.pc)
        {
            let overwritten = argument
                .register()
                .and_then(|reg| Reg::from(reg).checked_sub(window));
            let value = match overwritten.filter(|reg| (1..=count).contains(reg)) {
                Some(reg) => given[&reg],
                None => self.read_operand(argument),
            };
            count += 1;
            given.insert(count, value);
        }
        given.insert(0, self.graph.value(Value::NULL));
        (given, count)
    }

    /// The running function's frame while it is in the current instruction's call, and its callers.
    fn describe_calling(&self) -> Description {
        let CallSite {
            window,
            dst,
            resume,
        } = self.call_site();
        let mut registers = self.frame.body.held(resume);
        registers.retain(|&reg| reg >= OWN || (reg < window && reg != dst));
        self.describe(self.frame.pc, registers)
    }

    /// Takes back the registers from the window up. Those that `returned` lacks are in the stack.
    fn finish_call(&mut self, returned: &Given) {
        let (
            CallSite {
                window,
                dst,
                resume,
            },
            body,
        ) = (self.call_site(), self.frame.body);
        for reg in body
            .held_registers(resume)
            .filter(|&reg| reg >= window && !returned.contains_key(&(reg - window)))
        {
            let value = self.load_register(reg);
            self.set(reg, value);
        }
        let live = body.live(resume);
        let all = returned.iter().map(|(&reg, &value)| (window + reg, value));
        for (reg, value) in all.chain((dst != window).then(|| (dst, returned[&0]))) {
            if live.contains(reg as usize) {
                self.write(reg, value);
            }
        }
    }

    fn call_entry(&mut self, entry: NodeId, given: Given, count: usize) {
        let window = self.call_site().window;
        for (reg, value) in given {
            self.store_register(window + reg, value);
        }
        let (address, state) = (
            self.window(window),
            self.state(Op::State, self.describe_calling()),
        );
        let result = self.load(
            Op::Call(count as u32),
            &[state, entry, address],
            Types::PRESENT,
        );
        self.finish_call(&Given::from([(0, result)]));
    }

    /// `outer` is there for a `CALL`, which also names the parameters.
    fn call_function(
        &mut self,
        callee: &'b Function,
        mut given: Given,
        outer: Option<NodeId>,
    ) -> Option<()> {
        let (code, window) = (self.set.code, self.call_site().window);
        let own = if callee.scoped {
            let args = [
                self.graph.int(callee.id.into()),
                self.window(window),
                self.graph.int(outer.is_some().into()),
            ];
            let scope = self.helper(&helpers::NEW_SCOPE, &args, Types::MAP);
            self.emit(Op::Cast, &[scope], Repr::MAP)
        } else {
            self.graph
                .constant(outer.map_or(0, |_| callee.parameter_names[0]), Repr::Word)
        };
        let outer = outer.unwrap_or_else(|| self.globals());
        let body = BaseBody::new(code, callee, Some(self.frame.body.offset + window));
        let live = body.live(0);
        given.retain(|&reg, _| live.contains(reg as usize));

        if !self.is_worth_inlining(callee.id.into(), callee.pcs().len()) {
            if self.set.survey.is_closure[usize::from(callee.id)] {
                self.act(Op::Pass(Parameter::Outer), &[outer]);
            }
            if callee.scoped {
                self.act(Op::Pass(Parameter::Scope), &[own]);
            } else if callee.parameters > 0 {
                self.act(Op::Pass(Parameter::Names), &[own]);
            }
            let entry = self.entry_of(callee.id);
            self.call_entry(entry, given, expected_count(code, callee));
            return Some(());
        }
        self.set.reach = self.set.reach.max(body.offset + callee.span as u32);
        let values = self.inline(
            (callee.id.into(), body),
            outer,
            self.describe_calling(),
            |this| {
                this.set(OWN, own);
                for reg in body
                    .held_registers(0)
                    .filter(|reg| !given.contains_key(reg))
                {
                    let value = this.load_register(reg);
                    this.set(reg, value);
                }
                for (reg, value) in given {
                    this.write(reg, value);
                }
            },
        )?;
        self.finish_call(&body.returned().zip(values).collect());
        Some(())
    }

    pub fn call_window(&mut self, callee: FunctionId) -> Option<()> {
        let given = self.held_in_window(self.call_site().window);
        self.call_function(self.set.code.function(callee), given, None)
    }

    /// Has `call` make one of several ways through the current instruction, and gives the values that it ends with.
    fn way(&mut self, call: impl FnOnce(&mut Self) -> Option<()>) -> Option<Vec<NodeId>> {
        let before = self.frame.registers.clone();
        let after = call(self).map(|()| self.held_values(self.call_site().resume));
        self.frame.registers = before;
        after
    }

    pub fn call_closure(&mut self, callee: NodeId) -> Option<()> {
        let (site, closure) = (self.call_site(), self.unbox(callee, Repr::FUNCTION));
        let (code, outer) = (
            self.emit(Op::Code, &[closure], Repr::Word),
            self.emit(Op::Outer, &[closure], Repr::MAP),
        );
        let outer = self.expect_globals(outer);
        let (given, count) = self.with_arguments(site.window);
        let known = |this: &mut Self, code| {
            let (callee, mut given) = (
                this.set.code.function(Closure::parts_of(code).1 as usize),
                given.clone(),
            );
            if count as usize > callee.parameters {
                return this.exit(Reason::Refused);
            }
            for reg in count + 1..callee.size as Reg {
                given.insert(reg, this.graph.value(callee.fresh[reg as usize]));
            }
            this.way(|this| this.call_function(callee, given, Some(outer)))
        };
        let other = |this: &mut Self| {
            let entry = this.emit(
                Op::EntryOf {
                    count,
                    has_receiver: false,
                },
                &[closure],
                Repr::Word,
            );
            let (none, all) = (
                this.graph.constant(0, Repr::Word),
                this.graph.constant(u64::MAX, Repr::Word),
            );
            let has_none = this.test(Op::Same, &[entry, none]);
            let has_entry = this.not(has_none);
            this.guard(has_entry, Reason::Refused);
            this.act(Op::Pass(Parameter::Outer), &[outer]);
            this.act(Op::Pass(Parameter::Names), &[all]);
            this.way(|this| {
                this.call_entry(entry, given.clone(), count as usize);
                Some(())
            })
        };
        let values = self.by_callee(code, known, other)?;
        self.restore_registers(site.resume, values);
        Some(())
    }

    /// The second half of `LOADC`.
    pub fn call_if_function(&mut self, value: NodeId) -> Option<()> {
        let (site, seen) = (
            self.call_site(),
            self.feedback.found.types() & self.types(value),
        );
        if seen == Types::FUNCTION {
            return self.call_closure(value);
        }
        let (mut ways, is_function) = (Join::default(), self.is(value, Types::FUNCTION));
        if seen.contains(Types::FUNCTION) {
            self.alternative(is_function, Some(0.3), Reason::Type, |this| {
                let values = this.way(|this| this.call_closure(value));
                this.arrive(&mut ways, values);
            });
        }
        // A guard for the one type that was seen also shows that it is no function, and serves its uses.
        let plain = Some(seen & Types::PLAIN).filter(|it| it.repr().is_some());
        let value = self.narrow(value, plain.unwrap_or(Types::PLAIN));
        self.write(site.dst, value);
        self.arrive(&mut ways, Some(self.held_values(site.resume)));
        let values = self.meet(ways)?;
        self.restore_registers(site.resume, values);
        Some(())
    }

    pub fn leave(&mut self, paths: &mut Paths<'_>) {
        let body = self.frame.body;
        if body.function.scoped {
            self.helper(&helpers::CLOSE_SCOPE, &[self.get(OWN)], Types::NULL);
        }
        let values: Vec<_> = body.returned().map(|reg| self.read(reg)).collect();
        if let Some(returns) = &mut paths.returns {
            return self.arrive(returns, Some(values));
        }
        for (reg, &value) in body.returned().zip(&values).skip(1) {
            self.store_register(reg, value);
        }
        self.spend();
        self.act(Op::Return, &[values[0]]);
    }
}
