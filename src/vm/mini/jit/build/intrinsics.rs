//! The intrinsics that have their usual case in line.

use super::builder::{Builder, InstructionSet};
use crate::vm::mini::bytecode::{Arith, Relation};
use crate::vm::mini::intrinsics::Intrinsic;
use crate::vm::mini::jit::seen::Seen;
use crate::vm::mini::jit::ssa::{Bitwise, Interval, Math, NodeId, Op, Repr, Types};

impl<S: InstructionSet> Builder<'_, S> {
    /// The result in any representation. `None` adds nothing.
    pub fn in_line(
        &mut self,
        intrinsic: Intrinsic,
        [a, b]: [NodeId; 2],
        [first, second]: [Seen; 2],
    ) -> Option<NodeId> {
        let is_sequence = first == Seen::LIST || first.only(Seen::STRINGS);
        Some(match intrinsic {
            Intrinsic::Abs => self.math(Math::Abs, a, first)?,
            Intrinsic::Floor => self.math(Math::Floor, a, first)?,
            Intrinsic::Ceil => self.math(Math::Ceil, a, first)?,
            Intrinsic::Sqrt => self.math(Math::Sqrt, a, first)?,
            Intrinsic::Val if first.only(Seen::NUMBERS) => self.float(a),
            Intrinsic::Pi => self.graph.float(std::f64::consts::PI),
            Intrinsic::Sign if first.only(Seen::NUMBERS) => {
                let number = self.float(a);
                let [above, below] = [Relation::Gt, Relation::Lt].map(|relation| {
                    let holds = self.compare_with(number, relation, 0.0);
                    self.emit(Op::FromBool, &[holds], Repr::Int)
                });
                self.int_arith(Arith::Sub, above, below)
            }
            Intrinsic::BitAnd => self.bitwise(Bitwise::And, [a, b], first | second)?,
            Intrinsic::BitOr => self.bitwise(Bitwise::Or, [a, b], first | second)?,
            Intrinsic::BitXor => self.bitwise(Bitwise::Xor, [a, b], first | second)?,

            Intrinsic::Len if is_sequence || first.only(Seen::MAPS) => {
                let container = self.narrow(a, first.types());
                self.length(container)
            }
            Intrinsic::HasIndex if first.only(Seen::MAPS) => {
                let map = self.narrow(a, Types::MAP);
                match self.find(map, b, second) {
                    Some([_, is_found]) => is_found,
                    None => {
                        let found = self.helper(S::HELPERS.has_key, &[map, b], Types::NUMBER);
                        self.is_value(found, true.into())
                    }
                }
            }
            Intrinsic::HasIndex
                if is_sequence && second.only(Seen::COUNTS | Seen::SMALL_NEGATIVE) =>
            {
                let sequence = self.narrow(a, first.types());
                let (index, length) = (
                    self.position(sequence, b, Seen::SMALL_NEGATIVE),
                    self.length(sequence),
                );
                let length = self.integer(length, Interval::LENGTH);
                let (is_natural, no) = (
                    self.int_compare(index, Relation::Ge, 0),
                    self.graph.bool(false),
                );
                let is_below = self.test(Op::IntCompare(Relation::Lt), &[index, length]);
                self.select(is_natural, is_below, no)
            }
            Intrinsic::Push if first == Seen::LIST => {
                let list = self.changeable(a);
                self.act(Op::Push, &[list, b]);
                list
            }
            Intrinsic::Pop if first == Seen::LIST && self.feedback.result.only(!Seen::NULL) => {
                let (list, one) = (self.changeable(a), self.graph.int(1));
                let length = self.emit(Op::Length, &[list], Repr::Int);
                let last = self.int_arith(Arith::Sub, length, one);
                let item = self.list_item(a, last);
                self.act(Op::Truncate, &[list, last]);
                item
            }
            Intrinsic::Code if first.only(Seen::CHARACTER) => {
                let zero = self.graph.int(0);
                self.ascii_byte(a, zero)
            }
            Intrinsic::Char
                if first.only(Seen::COUNTS) && self.feedback.result == Seen::CHARACTER =>
            {
                let code = self.integer(a, Interval::new(0, 0x7F));
                self.emit(Op::Character, &[code], Repr::STRING)
            }

            _ => return None,
        })
    }

    fn math(&mut self, math: Math, value: NodeId, seen: Seen) -> Option<NodeId> {
        seen.only(Seen::NUMBERS).then(|| {
            let (number, whole) = (self.float(value), self.feedback.result.width());
            self.numeric(Op::Math(math), &[number], whole)
        })
    }

    fn bitwise(&mut self, op: Bitwise, values: [NodeId; 2], seen: Seen) -> Option<NodeId> {
        seen.only(Seen::NATURALS).then(|| {
            let interval = if seen.only(Seen::COUNTS) {
                Interval::LENGTH
            } else {
                Interval::new(0, Interval::EXACT.max - 1)
            };
            let args = values.map(|value| self.integer(value, interval));
            self.emit(Op::Bitwise(op), &args, Repr::Int)
        })
    }
}
