//! Expressions that only decide a jump.
//!
//! `and`, `or` and `not` are fuzzy: `not 0.5` is true, and `0.5 or -1` is false. So they become plain
//! jumps only where the operands that matter are *crisp*, which means 1, 0, null or an error. Anywhere
//! else the value is worked out, and then tested.

use super::emitter::{Emitter, Label};
use crate::vm::mini::bytecode::script::{Instr, OnError, When};
use crate::vm::mini::lang::syntax::{Binary, Expr};

fn is_crisp(expr: &Expr<'_>) -> bool {
    match expr {
        Expr::Number(number) => [0.0, 1.0].contains(number),
        Expr::Comparison(..) => true,
        Expr::Binary(_, rest) => matches!(rest[..], [(Binary::Isa, _)]),
        Expr::Not(operand) => is_crisp(operand),
        Expr::And(operands) | Expr::Or(operands) => operands.iter().all(is_crisp),
        _ => false,
    }
}

/// The last operand and those before it, if those are crisp. The whole is then as true as the last
/// operand that is evaluated.
fn split_crisp<'x>(operands: &'x [Expr<'x>]) -> Option<(&'x Expr<'x>, &'x [Expr<'x>])> {
    operands
        .split_last()
        .filter(|(_, leading)| leading.iter().all(is_crisp))
}

impl Emitter<'_, '_> {
    /// Jumps to `target` if the truth of `condition` is `when`.
    pub fn branch(&mut self, condition: &Expr<'_>, when: When, on_error: OnError, target: Label) {
        let start = self.top;
        match condition {
            Expr::Number(number) => {
                if when.matches(*number != 0.0) {
                    self.jump(target);
                }
            }
            Expr::Comparison(left, rest) if rest.len() == 1 => {
                let (op, right) = (rest[0].0, &rest[0].1);
                let (a, b) = (self.operand(left), self.operand(right));
                self.emit(Instr::Branch {
                    when,
                    op,
                    on_error,
                    a,
                    b,
                    target,
                });
            }
            // `not` keeps an error, which must not turn from false to true.
            Expr::Not(operand) if on_error == OnError::Stop && is_crisp(operand) => {
                self.branch(operand, when.opposite(), on_error, target);
            }
            Expr::And(operands) if let Some((last, leading)) = split_crisp(operands) => {
                self.short_circuit(
                    (leading, When::False, on_error),
                    (last, when, on_error),
                    target,
                );
            }
            Expr::Or(operands) if let Some((last, leading)) = split_crisp(operands) => {
                self.short_circuit(
                    (leading, When::True, OnError::False),
                    (last, when, on_error),
                    target,
                );
            }
            _ => {
                let src = self.operand(condition);
                self.emit(Instr::Test {
                    when,
                    on_error,
                    src,
                    target,
                });
            }
        }
        self.top = start;
    }

    /// The first of `leading` whose truth is `decisive` settles the whole, and if none does, `last`.
    fn short_circuit(
        &mut self,
        (leading, decisive, on_leading_error): (&[Expr<'_>], When, OnError),
        (last, when, on_error): (&Expr<'_>, When, OnError),
        target: Label,
    ) {
        let after = self.label();
        let settled = if decisive == when { target } else { after };
        for operand in leading {
            self.branch(operand, decisive, on_leading_error, settled);
        }
        self.branch(last, when, on_error, target);
        self.place(after);
    }
}
