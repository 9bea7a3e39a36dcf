//! From instructions to [`Op`]s, with common sequences fused.

use super::op::{Distance, Fork, Hint, Op, VariableLookup};
use crate::vm::mini::bytecode::Arith;
use crate::vm::mini::bytecode::base::Reg;
use crate::vm::mini::code::base::{
    Code, Compare, Function, FunctionId, Instr, Named, Operand, Pc, Variables,
};
use crate::vm::mini::rules::May;
use crate::vm::mini::value::{Value, bit};

/// Bounds the memory of a `VariableLookup`. A name that is put on more registers is left to `step`.
const MAX_CANDIDATES: usize = 8;

pub(crate) fn decode(code: &Code) -> Box<[Op]> {
    let mut ops = Vec::with_capacity(code.instrs.len());
    for function in &code.functions {
        let decoder = Decoder { code, function };
        ops.extend(
            function
                .pcs()
                .map(|pc| decoder.with_load(pc).unwrap_or_else(|| decoder.single(pc))),
        );
    }
    ops.into()
}

struct Decoder<'a> {
    code: &'a Code,
    function: &'a Function,
}

fn distance(from: Pc, to: Pc) -> Distance {
    (to as i32 - from as i32) * size_of::<Op>() as i32
}

impl Decoder<'_> {
    /// Where the `JUMP` goes, if the instruction at `pc` is an `IF` that guards one.
    fn guarded_jump(&self, pc: Pc) -> Option<Pc> {
        match (self.code.instr(pc), self.code.instr(pc + 1)) {
            (Instr::Branch { when: false, .. }, Instr::Jump { target }) => Some(target),
            _ => None,
        }
    }

    /// A `LOAD` of a constant, and the instruction that uses it.
    fn with_load(&self, pc: Pc) -> Option<Op> {
        let Instr::Const { dst: temp, value } = self.code.instr(pc) else {
            return None;
        };
        Some(match (self.code.instr(pc + 1), value.number()) {
            (Instr::Arith { op, dst, a, b }, Some(k)) => {
                let commutes = matches!(op, Arith::Add | Arith::Mul);
                let a = Some(if b == temp { a } else { b })
                    .filter(|&other| other != temp && (b == temp || commutes && a == temp))?;
                match (op, self.code.instr(pc + 2)) {
                    (Arith::Add, Instr::Jump { target }) if target <= pc + 2 => Op::AddKLoop {
                        dst,
                        a,
                        temp,
                        jump: distance(pc, target),
                        k,
                    },
                    (Arith::Add, _) => Op::AddK { dst, a, temp, k },
                    (Arith::Sub, _) => Op::SubK { dst, a, temp, k },
                    (Arith::Mul, _) => Op::MulK { dst, a, temp, k },
                    (Arith::Div, _) => Op::DivK { dst, a, temp, k },
                    (Arith::Mod, _) => Op::ModK { dst, a, temp, k },
                }
            }
            (
                Instr::Branch {
                    op,
                    a: Operand::Reg(a),
                    b: Operand::Reg(b),
                    ..
                },
                Some(k),
            ) if (a == temp) != (b == temp) => {
                let jump = distance(
                    pc,
                    self.guarded_jump(pc + 1)
                        .filter(|&target| target > pc + 2)?,
                );
                match (op, b == temp, if b == temp { a } else { b }) {
                    (Compare::Lt, true, a) => Op::LoadLt { a, temp, jump, k },
                    (Compare::Le, true, a) => Op::LoadLe { a, temp, jump, k },
                    (Compare::Lt, false, a) => Op::LoadGt { a, temp, jump, k },
                    (Compare::Le, false, a) => Op::LoadGe { a, temp, jump, k },
                    (Compare::Eq, _, a) => Op::LoadEq { a, temp, jump, k },
                    (Compare::Ne, _, a) => Op::LoadNe { a, temp, jump, k },
                }
            }
            (
                Instr::Index {
                    dst,
                    container,
                    key,
                },
                None,
            ) if key == temp && container != temp && value.string().is_some() => Op::Field {
                dst,
                container,
                temp,
                hint: Hint::default(),
                k: value,
            },
            (
                Instr::SetIndex {
                    container,
                    key,
                    src,
                },
                _,
            ) if src == temp && container != temp && key != temp => Op::SetIndexK {
                container,
                key,
                temp,
                k: value,
            },
            _ => return None,
        })
    }

    /// The instruction by itself.
    #[deny(clippy::wildcard_enum_match_arm)]
    fn single(&self, pc: Pc) -> Op {
        let names = &self.function.names;
        match self.code.instr(pc) {
            Instr::Noop => Op::Jump {
                jump: distance(pc, pc + 1),
            },
            Instr::Move { dst, src } => Op::Move { dst, src },
            Instr::Const { dst, value } => Op::Const { dst, value },
            Instr::Arith {
                op: Arith::Add,
                dst,
                a,
                b,
            } => Op::Add { dst, a, b },
            Instr::Arith {
                op: Arith::Sub,
                dst,
                a,
                b,
            } => Op::Sub { dst, a, b },
            Instr::Arith {
                op: Arith::Mul,
                dst,
                a,
                b,
            } => Op::Mul { dst, a, b },
            Instr::Arith {
                op: Arith::Div,
                dst,
                a,
                b,
            } => Op::Div { dst, a, b },
            Instr::Arith {
                op: Arith::Mod,
                dst,
                a,
                b,
            } => Op::Mod { dst, a, b },
            Instr::Jump { target } if target <= pc => Op::Loop {
                jump: distance(pc, target),
            },
            Instr::Jump { target } => Op::Jump {
                jump: distance(pc, target),
            },
            Instr::Test { src, when, target } => Op::Test {
                src,
                when,
                jump: distance(pc, target),
            },
            Instr::Compare {
                op,
                dst,
                a: Operand::Reg(a),
                b: Operand::Reg(b),
            } => Op::Compare { op, dst, a, b },
            Instr::Compare {
                op,
                dst,
                a: Operand::Reg(a),
                b: Operand::Int(k),
            } => Op::CompareK {
                op,
                dst,
                a,
                k: k.into(),
            },
            Instr::Branch {
                op,
                a,
                b,
                when,
                target,
            } => branch(op, a, b, self.fork(pc, when, target)),
            Instr::List { dst, hint } => Op::List { dst, hint },
            Instr::Map { dst, hint } => Op::Map { dst, hint },
            Instr::Push { list, src } => Op::Push { list, src },
            Instr::Index {
                dst,
                container,
                key,
            } => Op::Index {
                dst,
                container,
                key,
                hint: Hint::default(),
            },
            Instr::SetIndex {
                container,
                key,
                src,
            } => Op::SetIndex {
                container,
                key,
                src,
                hint: Hint::default(),
            },
            Instr::Assign { dst, src, binding } if self.function.scoped => {
                Op::AssignScoped { dst, src, binding }
            }
            Instr::Assign { dst, src, binding } => {
                let keep = names
                    .rivals(binding)
                    .fold(u64::MAX, |keep, rival| keep & !bit(rival).1);
                Op::Assign {
                    dst,
                    src,
                    bit: binding as u8,
                    keep,
                }
            }
            Instr::Variable { dst, name, call } => self
                .variable_lookup(name)
                .map_or(Op::Step, |lookup| Op::Variable { dst, call, lookup }),
            Instr::Variables {
                dst,
                which: Variables::Outer,
            } if names.of_register(dst).is_empty() => Op::Outer { dst },
            Instr::Variables {
                dst,
                which: Variables::Globals,
            } if names.of_register(dst).is_empty() => Op::Globals { dst },
            Instr::CallWindow { window, function } => self.call_window(window, function),
            Instr::Call {
                dst,
                window,
                callee,
                words,
            } => Op::Call {
                dst,
                window,
                callee,
                words,
            },

            Instr::CallNamed {
                window,
                target: Named::Intrinsic(id),
                ..
            } if !self.code.intrinsic(id).may.contains(May::CALL_HOST) => {
                let arity = self.code.intrinsic(id).arity() as u8;
                Op::Intrinsic { window, id, arity }
            }
            Instr::Return if !self.function.scoped => Op::Return,
            Instr::FuncRef { .. }
            | Instr::Compare { .. }
            | Instr::Variables { .. }
            | Instr::CallNamed { .. }
            | Instr::Return
            | Instr::Arg(_)
            | Instr::Invalid(_) => Op::Step,
        }
    }

    fn fork(&self, pc: Pc, when: bool, target: Pc) -> Fork {
        match self.guarded_jump(pc).filter(|&target| target != pc + 1) {
            Some(target) => Fork {
                jump: distance(pc, target),
                cost: 2,
                skip: 2,
            },
            None if when => Fork {
                jump: distance(pc, target),
                cost: 1,
                skip: 1,
            },
            None => Fork {
                jump: distance(pc, pc + 1),
                cost: 1,
                skip: (target - pc) as u8,
            },
        }
    }

    fn call_window(&self, window: Reg, callee: FunctionId) -> Op {
        let callee = self.code.function(callee);
        if callee.scoped {
            Op::Step
        } else {
            Op::CallWindow {
                window,
                span: callee.span as u16,
                entry: callee.entry,
            }
        }
    }

    fn variable_lookup(&self, name: Value) -> Option<Box<VariableLookup>> {
        let candidates = |function: &Function| {
            let ids =
                Some(function.names.of_name(name)).filter(|ids| ids.len() <= MAX_CANDIDATES)?;
            Some(
                ids.iter()
                    .map(|&id| (id, function.names.get(id).reg))
                    .collect(),
            )
        };
        let (locals, globals) = (
            candidates(self.function)?,
            candidates(self.code.function(self.code.main))?,
        );
        Some(Box::new(VariableLookup {
            name,
            locals,
            globals,
            hint: Hint::default(),
        }))
    }
}

fn branch(op: Compare, a: Operand, b: Operand, fork: Fork) -> Op {
    use Operand::{Int, Reg};
    match (op, a, b) {
        (Compare::Lt, Reg(a), Reg(b)) => Op::Lt { a, b, fork },
        (Compare::Le, Reg(a), Reg(b)) => Op::Le { a, b, fork },
        (Compare::Eq, Reg(a), Reg(b)) => Op::Eq { a, b, fork },
        (Compare::Ne, Reg(a), Reg(b)) => Op::Ne { a, b, fork },
        (Compare::Lt, Reg(a), Int(k)) => Op::LtK {
            a,
            k: k as i16,
            fork,
        },
        (Compare::Le, Reg(a), Int(k)) => Op::LeK {
            a,
            k: k as i16,
            fork,
        },
        (Compare::Lt, Int(k), Reg(a)) => Op::GtK {
            a,
            k: k as i16,
            fork,
        },
        (Compare::Le, Int(k), Reg(a)) => Op::GeK {
            a,
            k: k as i16,
            fork,
        },
        (Compare::Eq, Reg(a), Int(k)) => Op::EqK {
            a,
            k: k as i16,
            fork,
        },
        (Compare::Ne, Reg(a), Int(k)) => Op::NeK {
            a,
            k: k as i16,
            fork,
        },
        _ => Op::Step,
    }
}
