//! What one node comes to, given only its operands. Graph builders apply this as they go, and `simplify` again.

use super::graph::{Graph, Node, NodeId};
use super::op::{Bitwise, Form, Math, Op};
use super::types::{Interval, Repr, Types};
use crate::vm::mini::bytecode::{Arith, Relation};
use crate::vm::mini::value::Tag;

pub(crate) enum Folded {
    /// The node is needed. It may have been rewritten.
    Stays,
    /// This other node has its value.
    Is(NodeId),
    /// It is a guard that always fails.
    Fails,
}

pub(crate) fn fold(graph: &mut Graph, node: &mut Node) -> Folded {
    if node.op.is_description() {
        for arg in &mut node.args {
            *arg = unconverted(graph, *arg);
        }
        return Folded::Stays;
    }
    let mut folder = Folder { graph, node };
    folder.fold().unwrap_or(Folded::Stays)
}

/// A state can hold a value in any representation, so it needs no conversion.
fn unconverted(graph: &Graph, mut id: NodeId) -> NodeId {
    while matches!(graph[id].op, Op::Box | Op::ToFloat | Op::FromBool) {
        id = graph[id].args[0];
    }
    id
}

/// The integer that is exactly this double, if there is one.
pub(crate) fn exact_integer(number: f64) -> Option<i64> {
    let whole = number as i64;
    ((whole as f64).to_bits() == number.to_bits() && whole != i64::MAX).then_some(whole)
}

struct Folder<'a> {
    graph: &'a mut Graph,
    node: &'a mut Node,
}

impl Folder<'_> {
    fn arg(&self, at: usize) -> NodeId {
        self.node.args[at]
    }

    /// The operand of one of the node's operands, if that has this operation.
    fn inner(&self, at: usize, op: Op) -> Option<NodeId> {
        self.graph.operand_of(self.arg(at), op)
    }

    fn int(&self, at: usize) -> Option<i64> {
        self.graph.int_of(self.arg(at))
    }

    fn float(&self, at: usize) -> Option<f64> {
        self.graph.float_of(self.arg(at))
    }

    /// An operand that is a double, as an integer, if that takes no work.
    fn as_int(&mut self, at: usize) -> Option<NodeId> {
        self.inner(at, Op::ToFloat).or_else(|| {
            let whole = exact_integer(self.float(at)?)?;
            Some(self.graph.int(whole))
        })
    }

    fn is_bool(&mut self, truth: bool) -> Option<Folded> {
        Some(Folded::Is(self.graph.bool(truth)))
    }

    fn is_int(&mut self, number: i64) -> Option<Folded> {
        Some(Folded::Is(self.graph.int(number)))
    }

    fn is_float(&mut self, number: f64) -> Option<Folded> {
        Some(Folded::Is(self.graph.float(number)))
    }

    fn int_within(&mut self, number: Option<i64>, interval: Interval) -> Option<Folded> {
        match number.filter(|&number| interval.has(number)) {
            Some(number) => self.is_int(number),
            None => Some(Folded::Fails),
        }
    }

    fn rewrite(&mut self, op: Op, args: &[NodeId]) -> Option<Folded> {
        (self.node.op, self.node.args) = (op, args.into());
        self.fold()
    }

    fn fold(&mut self) -> Option<Folded> {
        match self.node.op {
            Op::Box => self.boxed(),
            Op::Unbox | Op::Cast => self.unboxed(),
            Op::Is(types) => {
                let possible = self.graph[self.arg(0)].types;
                (types.contains(possible) || !types.intersects(possible)).then_some(())?;
                self.is_bool(types.contains(possible))
            }
            Op::Same => self.same(),
            Op::Not => match self.inner(0, Op::Not) {
                Some(condition) => Some(Folded::Is(condition)),
                None => self.is_bool(self.int(0)? == 0),
            },
            Op::Select => self.select(),
            Op::Mask { keep, set } => self.mask(keep, set),
            Op::Float(op) => self.float_arith(op),
            Op::Math(math) => self.math(math),
            Op::Compare(relation) => {
                if let (Some(a), Some(b)) = (self.float(0), self.float(1)) {
                    return self.is_bool(relation.holds(a, b));
                }
                let args = [self.as_int(0)?, self.as_int(1)?];
                self.rewrite(Op::IntCompare(relation), &args)
            }
            Op::IntCompare(relation) => self.int_compare(relation),
            Op::ToFloat => self.is_float(self.int(0)? as f64),
            Op::FromBool => self.is_int(self.int(0)?),
            Op::ToInt(interval) => match self.inner(0, Op::ToFloat) {
                Some(int) => self.rewrite(Op::CheckRange(interval), &[int]),
                None => self.int_within(exact_integer(self.float(0)?), interval),
            },
            Op::CheckRange(interval) => self.int_within(Some(self.int(0)?), interval),
            Op::CheckIndex => {
                let (index, length) = (self.int(0)?, self.int(1)?);
                self.int_within(Some(index), Interval::new(0, length - 1))
            }
            Op::Int(op, check) => self.int_arith(op, check),
            Op::Remainder => {
                self.int_within(self.int(0)?.checked_rem(self.int(1)?), Interval::NATURAL)
            }
            Op::Bitwise(op) => {
                let (a, b) = (self.int(0)?, self.int(1)?);
                self.is_int(match op {
                    Bitwise::And => a & b,
                    Bitwise::Or => a | b,
                    Bitwise::Xor => a ^ b,
                })
            }
            Op::Chars | Op::Bytes => self.inner(0, Op::Character).and_then(|_| self.is_int(1)),
            Op::Byte => self.inner(0, Op::Character).map(Folded::Is),
            Op::Code | Op::Outer => {
                let closure = &self.graph[self.arg(0)];
                let Op::New(Form::Closure(code)) = closure.op else {
                    return None;
                };
                Some(Folded::Is(match self.node.op {
                    Op::Outer => closure.args[0],
                    _ => self.graph.constant(code, Repr::Word),
                }))
            }
            Op::Guard(_) => Some(match self.int(0)? {
                0 => Folded::Fails,
                _ => Folded::Is(self.arg(0)),
            }),
            _ => None,
        }
    }

    fn boxed(&mut self) -> Option<Folded> {
        let Node { op, repr, .. } = self.graph[self.arg(0)];
        let tag = match repr {
            Repr::Object(tag) => tag.bits(),
            _ => 0,
        };
        Some(Folded::Is(match op {
            Op::Const(bits) => self.graph.constant(bits | tag, Repr::Boxed),
            Op::Known(index) => self.graph.known(index, Repr::Boxed, repr.types()),
            _ => return None,
        }))
    }

    fn unboxed(&mut self) -> Option<Folded> {
        let (boxed, repr) = (&self.graph[self.arg(0)], self.node.repr);
        if !boxed.types.intersects(repr.types()) {
            // A cast of the wrong type lies behind a branch that is never taken.
            return (self.node.op == Op::Unbox).then_some(Folded::Fails);
        }
        Some(Folded::Is(match boxed.op {
            Op::Box => boxed.args[0],
            Op::Const(bits) if repr == Repr::Float => self.graph.constant(bits, repr),
            Op::Const(bits) => self.graph.constant(bits & ((1 << Tag::SHIFT) - 1), repr),
            Op::Known(index) => self.graph.known(index, repr, repr.types()),
            _ => return None,
        }))
    }

    fn same(&mut self) -> Option<Folded> {
        let [a, b] = [0, 1].map(|at| &self.graph[self.arg(at)]);
        if self.arg(0) == self.arg(1) {
            return self.is_bool(true);
        }
        // Each of these is a value that no other such node has.
        let is_unique = |node: &Node| node.op.is_constant() || matches!(node.op, Op::New(_));
        if (is_unique(a) && is_unique(b)) || !a.types.intersects(b.types) {
            return self.is_bool(false);
        }
        let (x, y) = (self.inner(0, Op::Box)?, self.arg(1));
        let repr = self.graph[x].repr;
        if !matches!(repr, Repr::Object(_)) {
            return None;
        }
        let mut unboxed = Node::new(Op::Cast, &[y], repr, self.node.origin);
        let Folded::Is(y) = fold(self.graph, &mut unboxed) else {
            return None;
        };
        self.rewrite(Op::Same, &[x, y])
    }

    fn select(&mut self) -> Option<Folded> {
        Some(Folded::Is(match self.int(0) {
            Some(0) => self.arg(2),
            Some(_) => self.arg(1),
            None if self.arg(1) == self.arg(2) => self.arg(1),
            None if self.node.repr == Repr::Bool && (self.int(1)?, self.int(2)?) == (1, 0) => {
                self.arg(0)
            }
            None => return None,
        }))
    }

    fn mask(&mut self, keep: u64, set: u64) -> Option<Folded> {
        let (keep, word) = (keep & !set, &self.graph[self.arg(0)]);
        match word.op {
            Op::Const(bits) => Some(Folded::Is(
                self.graph.constant(bits & keep | set, Repr::Word),
            )),
            _ if keep == 0 => Some(Folded::Is(self.graph.constant(set, Repr::Word))),
            Op::Mask {
                keep: kept,
                set: was_set,
            } => {
                let op = Op::Mask {
                    keep: kept & keep,
                    set: was_set & keep | set,
                };
                self.rewrite(op, &[word.args[0]])
            }
            _ => None,
        }
    }

    fn float_arith(&mut self, op: Arith) -> Option<Folded> {
        let b = self.float(1)?;
        if let Some(a) = self.float(0) {
            return self.is_float(op.on_numbers(a, b));
        }
        // The reciprocal of a power of two is exact.
        let is_power_of_two = b.to_bits() << 12 == 0 && b.is_normal() && b.recip().is_normal();
        if op == Arith::Div && is_power_of_two {
            let args = [self.arg(0), self.graph.float(b.recip())];
            self.node.whole = None;
            return self.rewrite(Op::Float(Arith::Mul), &args);
        }
        None
    }

    fn math(&mut self, math: Math) -> Option<Folded> {
        if let Some(integer) = self.inner(0, Op::ToFloat) {
            let is_unchanged = match math {
                Math::Floor | Math::Ceil | Math::Trunc => true,
                Math::Abs => self.graph[integer].op == Op::FromBool,
                Math::Sqrt => false,
            };
            return is_unchanged.then(|| Folded::Is(self.arg(0)));
        }
        let x = self.float(0)?;
        self.is_float(match math {
            Math::Abs => x.abs(),
            Math::Floor => x.floor(),
            Math::Ceil => x.ceil(),
            Math::Trunc => x.trunc(),
            Math::Sqrt => x.sqrt(),
        })
    }

    fn int_compare(&mut self, relation: Relation) -> Option<Folded> {
        if self.arg(0) == self.arg(1) {
            return self.is_bool(relation.holds(0, 0));
        }
        let b = self.int(1)?;
        let Some(condition) = self.inner(0, Op::FromBool) else {
            return self.is_bool(relation.holds(self.int(0)?, b));
        };
        match (relation.holds(0, b), relation.holds(1, b)) {
            (false, true) => Some(Folded::Is(condition)),
            (true, false) => self.rewrite(Op::Not, &[condition]),
            (always, _) => self.is_bool(always),
        }
    }

    fn int_arith(&mut self, op: Arith, check: Option<Interval>) -> Option<Folded> {
        let (a, b) = (self.int(0)?, self.int(1)?);
        let result = match op {
            Arith::Add => a.checked_add(b),
            Arith::Sub => a.checked_sub(b),
            _ => a.checked_mul(b).filter(|&it| it != 0 || a.min(b) >= 0),
        };
        match check {
            Some(interval) => self.int_within(result, interval),
            None => self.is_int(result?),
        }
    }
}

/// A set of types that a condition shows a value to be in, if it has this outcome.
pub(crate) fn shown_types(
    graph: &Graph,
    condition: NodeId,
    holds: bool,
) -> Option<(NodeId, Types)> {
    let Op::Is(types) = graph[condition].op else {
        return None;
    };
    let types = if holds { types } else { !types };
    Some((graph[condition].args[0], types))
}
