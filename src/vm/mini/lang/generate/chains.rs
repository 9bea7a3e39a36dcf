//! Fields, indexes and calls. A receiver is evaluated before the arguments, and the function is looked
//! up after them.

use super::emitter::Emitter;
use crate::vm::mini::bytecode::script::{Access, Bind, Instr, Invoke, Reg};
use crate::vm::mini::lang::symbols::Symbol;
use crate::vm::mini::lang::syntax::{Chain, Expr, Suffix};

/// What the end of a chain is wanted for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    Value,
    /// After `@`: a function there is not called.
    Reference,
}

/// A chain that is being generated.
#[derive(Clone, Copy)]
struct Progress<'x> {
    /// Its first temporary, where each step leaves its value.
    start: Reg,
    rest: &'x [Suffix<'x>],
    ending: Ending,
    wanted: Option<Reg>,
}

impl<'x> Progress<'x> {
    /// Moves past the next suffix if it is a call, and gives its arguments.
    fn take_call(&mut self) -> Option<&'x [Expr<'x>]> {
        let (Suffix::Call(arguments), rest) = self.rest.split_first()? else {
            return None;
        };
        self.rest = rest;
        Some(arguments)
    }

    /// Whether a function that the current step finds is left uncalled.
    fn is_reference(&self) -> bool {
        self.rest.is_empty() && self.ending == Ending::Reference
    }
}

impl Emitter<'_, '_> {
    /// The object whose field or item is assigned.
    pub fn object(&mut self, chain: &Chain<'_>) -> Reg {
        self.chain(chain, Ending::Value, None)
    }

    pub fn chain(&mut self, chain: &Chain<'_>, ending: Ending, wanted: Option<Reg>) -> Reg {
        let mut progress = Progress {
            start: self.top,
            rest: chain.suffixes,
            ending,
            wanted,
        };
        let mut value = self.head(&chain.head, &mut progress);
        while let Some((suffix, rest)) = progress.rest.split_first() {
            progress.rest = rest;
            value = self.suffix(value, suffix, &mut progress);
        }
        value
    }

    /// Emits the instruction that ends a step.
    fn step(&mut self, progress: &Progress<'_>, instr: impl FnOnce(Reg) -> Instr) -> Reg {
        self.result(
            progress.start,
            progress.wanted.filter(|_| progress.rest.is_empty()),
            instr,
        )
    }

    fn head(&mut self, head: &Expr<'_>, progress: &mut Progress<'_>) -> Reg {
        let &Expr::Name(name) = head else {
            return self.operand(head);
        };
        if let Some(arguments) = progress.take_call() {
            let (first, count) = self.arguments(self.top, arguments);
            let callee = self.name(name, Access::Ref, None);
            return self.step(progress, |dst| Instr::Call {
                dst,
                callee,
                first,
                count,
            });
        }
        match (name, progress.rest) {
            (Symbol::SUPER, [Suffix::Field(method), rest @ ..])
                if !(Progress { rest, ..*progress }).is_reference() =>
            {
                progress.rest = rest;
                self.super_call(*method, progress)
            }
            // A method of functions can use its receiver without calling it.
            (Symbol::SELF | Symbol::SUPER, _) => self.name(name, Access::Ref, None),
            _ => self.name(name, Access::Call, None),
        }
    }

    /// Pushes `arguments`, and gives the start and the count of the registers from `first` to the last.
    fn arguments(&mut self, first: Reg, arguments: &[Expr<'_>]) -> (Reg, u32) {
        self.push_all(arguments);
        (first, self.top - first)
    }

    /// `super.method`, which keeps the receiver.
    fn super_call(&mut self, method: Symbol, progress: &mut Progress<'_>) -> Reg {
        let receiver = self.name(Symbol::SELF, Access::Ref, None);
        let receiver = self.in_temporary(progress.start, receiver);
        let (first, count) = self.arguments(receiver, progress.take_call().unwrap_or_default());
        let (parent, name) = (
            self.name(Symbol::SUPER, Access::Ref, None),
            self.constants.string(method),
        );
        self.step(progress, |dst| Instr::CallSuper {
            dst,
            first,
            count,
            name,
            parent,
        })
    }

    fn suffix(&mut self, object: Reg, suffix: &Suffix<'_>, progress: &mut Progress<'_>) -> Reg {
        match suffix {
            &Suffix::Field(name) => {
                let name = self.constants.string(name);
                match progress.take_call() {
                    // `object.method()` is `object.method`, but an `@` before it does not stop the call.
                    Some([]) => self.step(progress, |dst| Instr::Field {
                        invoke: Invoke::Call,
                        dst,
                        object,
                        name,
                    }),
                    Some(arguments) => {
                        let receiver = self.in_temporary(progress.start, object);
                        let (first, count) = self.arguments(receiver, arguments);
                        self.step(progress, |dst| Instr::CallField {
                            dst,
                            first,
                            count,
                            name,
                        })
                    }
                    None => {
                        let invoke = if progress.is_reference() {
                            Invoke::Ref
                        } else {
                            Invoke::Call
                        };
                        self.step(progress, |dst| Instr::Field {
                            invoke,
                            dst,
                            object,
                            name,
                        })
                    }
                }
            }
            &Suffix::Index(ref key, invoke) => {
                let key = self.operand(key);
                if let Some(arguments) = progress.take_call() {
                    let bind = if invoke == Invoke::Call {
                        Bind::Always
                    } else {
                        Bind::ByName
                    };
                    let receiver =
                        self.result(self.top, None, |dst| Instr::Move { dst, src: object });
                    let (first, count) = self.arguments(receiver, arguments);
                    return self.step(progress, |dst| Instr::CallIndex {
                        bind,
                        dst,
                        first,
                        count,
                        key,
                    });
                }
                let invoke = if progress.is_reference() {
                    Invoke::Ref
                } else {
                    invoke
                };
                self.step(progress, |dst| Instr::Index {
                    invoke,
                    dst,
                    object,
                    key,
                })
            }
            Suffix::Slice([from, to]) => {
                let (from, to) = (self.operand(from), self.operand(to));
                self.step(progress, |dst| Instr::Slice {
                    dst,
                    object,
                    from,
                    to,
                })
            }
            Suffix::Call(arguments) => {
                let (first, count) = self.arguments(self.top, arguments);
                self.step(progress, |dst| Instr::Call {
                    dst,
                    callee: object,
                    first,
                    count,
                })
            }
        }
    }
}
