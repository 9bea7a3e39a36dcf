//! Assignments. The object and the key are evaluated first, then the value. A compound assignment reads
//! its target last.

use super::emitter::Emitter;
use crate::vm::mini::bytecode::script::{Access, Instr, Invoke, Reg};
use crate::vm::mini::lang::scopes::Home;
use crate::vm::mini::lang::symbols::Symbol;
use crate::vm::mini::lang::syntax::{Binary, Chain, Expr, Target};

impl Emitter<'_, '_> {
    /// The caller frees the temporaries.
    pub fn assignment(&mut self, target: &Target<'_>, op: Option<Binary>, value: &Expr<'_>) {
        match target {
            &Target::Name(name) => self.assign_name(name, op, value),
            Target::Field(object, name) => self.assign_field(object, *name, op, value),
            Target::Index(object, key) => {
                let (object, key) = (self.object(object), self.operand(key));
                let src = self.new_value(op, value, None, |this| {
                    this.result(this.top, None, |dst| Instr::Index {
                        invoke: Invoke::Call,
                        dst,
                        object,
                        key,
                    })
                });
                self.emit(Instr::SetIndex { object, key, src });
            }
        }
    }

    fn assign_name(&mut self, name: Symbol, op: Option<Binary>, value: &Expr<'_>) {
        let wanted = self.register_of(name);
        let src = self.new_value(op, value, wanted, |this| this.name(name, Access::Own, None));
        if wanted != Some(src) {
            self.store(name, src);
        }
    }

    fn assign_field(
        &mut self,
        chain: &Chain<'_>,
        name: Symbol,
        op: Option<Binary>,
        value: &Expr<'_>,
    ) {
        // These are never called, so they can be read just before their use, where that costs nothing.
        let is_late = [Symbol::SELF, Symbol::OUTER, Symbol::GLOBALS]
            .iter()
            .any(|&it| chain.is_just(it));
        let early = (!is_late).then(|| self.object(chain));
        let name = self.constants.string(name);
        let src = self.new_value(op, value, None, |this| {
            let start = this.top;
            let object = early.unwrap_or_else(|| this.object(chain));
            this.result(start, None, |dst| Instr::Field {
                invoke: Invoke::Call,
                dst,
                object,
                name,
            })
        });
        if chain.is_just(Symbol::GLOBALS) {
            return self.emit(Instr::SetGlobal { name, src });
        }
        let object = early.unwrap_or_else(|| self.object(chain));
        self.emit(Instr::SetField { object, name, src });
    }

    /// The value to store: `value`, or with `op` the result of that on `old_value` and `value`.
    fn new_value(
        &mut self,
        op: Option<Binary>,
        value: &Expr<'_>,
        wanted: Option<Reg>,
        old_value: impl FnOnce(&mut Self) -> Reg,
    ) -> Reg {
        let start = self.top;
        let Some(op) = op else {
            return self.expr(value, wanted);
        };
        // The order of a constant does not matter, and it fuses with the operation if it comes last.
        let (old, change) = if value.is_simple_constant() {
            (old_value(self), self.operand(value))
        } else {
            let change = self.operand(value);
            (old_value(self), change)
        };
        self.binary(op, start, wanted, old, change)
    }

    /// The register of a variable that has one.
    pub fn register_of(&self, name: Symbol) -> Option<Reg> {
        match self.home(name) {
            Home::Plain(reg) | Home::Checked(reg) if !name.is_scope() => Some(reg),
            _ => None,
        }
    }

    /// Assigns a variable of the current function.
    pub fn store(&mut self, name: Symbol, src: Reg) {
        if name.is_scope() {
            return self.refuse_assignment(name);
        }
        let instr = match self.home(name) {
            Home::Plain(dst) | Home::Checked(dst) => Instr::Move { dst, src },
            Home::Map(object) => Instr::SetField {
                object,
                name: self.constants.string(name),
                src,
            },
            Home::Global => Instr::SetGlobal {
                name: self.constants.string(name),
                src,
            },
            Home::Enclosing => unreachable!("a name that a function assigns is its own"),
        };
        self.emit(instr);
    }

    /// Assigning `locals`, `outer` or `globals` is an error only if it is reached.
    pub fn refuse_assignment(&mut self, name: Symbol) {
        let message = format!(
            "`{}` cannot be assigned to; choose another name",
            self.file.symbols.text(name)
        );
        let message = self.constants.message(message);
        self.emit(Instr::Fail { message });
    }
}
