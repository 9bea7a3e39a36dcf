//! Which variables a function may still read. Compiled code does not keep the others.

use crate::vm::mini::bytecode::script::{Function, Instr, Pc, Reg, VariableKind};

/// A set of the first variables. All later ones count as live.
type Set = u128;

/// Code that needs more sweeps than this is taken to read all its variables everywhere.
const MAX_SWEEPS: usize = 16;

pub(crate) struct LiveVariables {
    /// For each instruction, the variables that are dead before it. It is empty if none ever is.
    dead: Box<[Set]>,
}

fn set_of(registers: std::ops::Range<Reg>) -> Set {
    let below = |end: Reg| Set::MAX.checked_shl(end).map_or(Set::MAX, |above| !above);
    below(registers.end) & !below(registers.start)
}

impl LiveVariables {
    pub(super) fn of(function: &Function) -> Self {
        // An import finds the variable map by itself.
        let scope = function.register_of(VariableKind::Scope);
        let mortal = set_of(0..function.variables.len() as Reg)
            & !scope.map_or(0, |reg| set_of(reg..reg + 1));
        if mortal == 0 {
            return Self {
                dead: Box::default(),
            };
        }
        let mut dead: Box<[Set]> = vec![mortal; function.code.len()].into();
        for _ in 0..MAX_SWEEPS {
            let mut has_changed = false;
            for (pc, &instr) in function.code.iter().enumerate().rev() {
                let (effects, mut before) = (instr.effects(), mortal);
                if effects.falls_through {
                    before &= dead[pc + 1] | set_of(effects.writes.clone());
                }
                if let Some(target) = effects.target {
                    before &= dead[target as usize] | set_of(effects.writes_on_jump.clone());
                }
                if let Instr::Variable { src, .. } | Instr::Share { src, .. } = instr {
                    before &= !set_of(src..src + 1);
                }
                before = effects
                    .reads()
                    .fold(before, |dead, read| dead & !set_of(read));
                has_changed |= std::mem::replace(&mut dead[pc], before) != before;
            }
            if !has_changed {
                return Self { dead };
            }
        }
        Self {
            dead: Box::default(),
        }
    }

    /// Whether `reg` is a variable whose value before the instruction at `pc` is never read.
    pub fn is_dead(&self, pc: Pc, reg: Reg) -> bool {
        self.dead
            .get(pc as usize)
            .is_some_and(|dead| dead & set_of(reg..reg + 1) != 0)
    }
}
