//! The checks that a module passes before it runs, wherever it came from.
//!
//! The tiers rely on these facts, and check nothing of the kind again:
//! - every constant and function index is in range, and every name is a string;
//! - every jump lands in its own function, and no function runs off its end;
//! - every register lies within its function's size, and is written before it is read;
//! - a variable that may be unassigned is read only by the instructions that allow for that.

use foldhash::HashSet;

use super::effects::Window;
use super::liveness::Liveness;
use super::module::{Function, Literal, MAX_LITERAL_DEPTH, Module, VariableKind};
use super::opcode::Instr;
use super::operand::{ConstantId, Reg, Role};
use crate::runtime::diagnostic::LoadError;
use crate::vm::mini::bytecode::constant::MAX_STRING_BYTES;

/// The most registers in a frame.
const MAX_REGISTERS: Reg = 1 << 24;
/// Keeps every distance in bytes between a function's decoded instructions within an `i32`.
const MAX_INSTRUCTIONS: usize = 1 << 25;

/// A module that passed, with what the checks found out about each function.
pub(crate) struct Verified {
    module: Module,
    frames: Vec<(Reg, Liveness)>,
}

impl Verified {
    pub fn module(&self) -> &Module {
        &self.module
    }

    /// How many registers a function's frames have. There is at least one.
    pub fn size(&self, function: usize) -> Reg {
        self.frames[function].0
    }

    #[inline]
    pub fn liveness(&self, function: usize) -> &Liveness {
        &self.frames[function].1
    }
}

pub(crate) fn verify(module: Module) -> Result<Verified, LoadError> {
    check_constants(&module).map_err(LoadError::new)?;
    match module.functions.first() {
        None => return Err(LoadError::new("the script has no functions")),
        Some(top) if top.parameters().next().is_some() => {
            return Err(LoadError::new("the first function cannot have parameters"));
        }
        Some(_) => {}
    }
    let check = |(index, function)| {
        check_function(&module, function)
            .map_err(|fault| LoadError::new(format!("@{index}: {fault}")))
    };
    let frames = module
        .functions
        .iter()
        .enumerate()
        .map(check)
        .collect::<Result<_, _>>()?;
    Ok(Verified { module, frames })
}

fn check_constants(module: &Module) -> Result<(), String> {
    let mut depths: Vec<usize> = Vec::with_capacity(module.constants.len());
    for (id, constant) in (0..).zip(&module.constants) {
        if module
            .string(id)
            .is_some_and(|text| text.len() > MAX_STRING_BYTES)
        {
            return Err(format!("a string has at most {MAX_STRING_BYTES} bytes"));
        }
        let parts = match constant {
            Literal::Map(parts) if parts.len() % 2 != 0 => {
                return Err(format!("constant {id} has a key without a value"));
            }
            Literal::List(parts) | Literal::Map(parts) => &parts[..],
            Literal::Simple(_) => &[],
        };
        let mut depth = 0;
        for &part in parts {
            let inner = depths.get(part as usize).ok_or_else(|| {
                format!("constant {id} contains constant {part}, which does not come before it")
            })?;
            depth = depth.max(inner + 1);
        }
        if depth > MAX_LITERAL_DEPTH {
            return Err(format!(
                "constant {id} is nested more than {MAX_LITERAL_DEPTH} deep"
            ));
        }
        depths.push(depth);
    }
    Ok(())
}

fn check_function(module: &Module, function: &Function) -> Result<(Reg, Liveness), String> {
    check_variables(module, function)?;
    if function.code.len() > MAX_INSTRUCTIONS {
        return Err(format!(
            "a function has at most {MAX_INSTRUCTIONS} instructions"
        ));
    }
    if function
        .code
        .last()
        .is_none_or(|last| last.effects().falls_through)
    {
        return Err("the function runs off its end".into());
    }
    debug_assert_eq!(function.lines.len(), function.code.len());
    let mut size = function.variables.len().max(1) as Reg;
    for (pc, &instr) in function.code.iter().enumerate() {
        let reach = check_instruction(module, function, instr)
            .map_err(|fault| format!("instruction {pc} {fault}"))?;
        size = size.max(reach);
    }
    if size > MAX_REGISTERS {
        return Err(format!("a function has at most {MAX_REGISTERS} registers"));
    }
    Ok((size, Liveness::of(function)?))
}

fn check_variables(module: &Module, function: &Function) -> Result<(), String> {
    let (mut may_be_parameter, mut has_scope) = (true, false);
    for (reg, variable) in function.variables.iter().enumerate() {
        let fault = |fault| format!("r{reg} {fault}");
        check_name(module, variable.name).map_err(fault)?;
        match variable.kind {
            VariableKind::Receiver if reg > 0 => {
                return Err(format!("r{reg} is a receiver, which only r0 can be"));
            }
            VariableKind::Receiver => {}
            VariableKind::Parameter(default) if may_be_parameter => {
                check_constant(module, default).map_err(fault)?
            }
            VariableKind::Parameter(_) => {
                return Err(format!(
                    "r{reg} is a parameter, but comes after another variable"
                ));
            }
            VariableKind::Scope if std::mem::replace(&mut has_scope, true) => {
                return Err(format!("r{reg} is a second scope"));
            }
            VariableKind::Super
            | VariableKind::Assigned
            | VariableKind::Optional
            | VariableKind::Scope => {
                may_be_parameter = false;
            }
        }
    }
    Ok(())
}

fn check_constant(module: &Module, id: ConstantId) -> Result<(), String> {
    if id as usize >= module.constants.len() {
        return Err(format!("uses constant {id}, which does not exist"));
    }
    Ok(())
}

fn check_name(module: &Module, id: ConstantId) -> Result<(), String> {
    check_constant(module, id)?;
    match module.string(id) {
        Some(_) => Ok(()),
        None => Err(format!(
            "takes constant {id} for a name, but that is not a string"
        )),
    }
}

/// Returns how many registers the instruction needs.
fn check_instruction(module: &Module, function: &Function, instr: Instr) -> Result<Reg, String> {
    let variables = &function.variables;
    for (role, word) in instr.operands() {
        match role {
            Role::Constant => check_constant(module, word)?,
            Role::Name => check_name(module, word)?,
            Role::Variable if word as usize >= variables.len() => {
                return Err(format!(
                    "takes r{word} for a variable, but that is a temporary"
                ));
            }
            Role::Function if word == 0 || word as usize >= module.functions.len() => {
                return Err(format!(
                    "uses function {word}, which is the top level or does not exist"
                ));
            }
            Role::Target if word as usize >= function.code.len() => {
                return Err("jumps out of its function".into());
            }
            Role::Register
            | Role::Variable
            | Role::Count
            | Role::Function
            | Role::Target
            | Role::Suffix(_) => {}
        }
    }

    let effects = instr.effects();
    for range in effects.reads() {
        let is_variable = (range.start as usize) < variables.len();
        if is_variable && range.len() > 1 {
            return Err("takes several registers at once that are not all temporaries".into());
        }
        if is_variable && !range.is_empty() && variables[range.start as usize].kind.is_optional() {
            return Err(format!(
                "reads r{}, which may be unassigned, without VAR",
                range.start
            ));
        }
    }
    if matches!(effects.window, Window::At(first) if (first as usize) < variables.len()) {
        return Err("passes arguments that are not temporaries".into());
    }
    if let Instr::CallField { count: 0, .. }
    | Instr::CallSuper { count: 0, .. }
    | Instr::CallIndex { count: 0, .. } = instr
    {
        return Err("calls a method without an object".into());
    }
    if let Instr::Record { count, keys, .. } = instr {
        check_keys(module, keys, count)?;
    }
    Ok(effects
        .reads_end()
        .max(effects.writes.end)
        .max(effects.writes_on_jump.end))
}

/// The most keys of a `RECORD`.
pub(crate) const MAX_RECORD_KEYS: usize = 32;

fn check_keys(module: &Module, keys: ConstantId, count: u32) -> Result<(), String> {
    if let Literal::List(keys) = &module.constants[keys as usize]
        && keys.len() == count as usize
        && keys.len() <= MAX_RECORD_KEYS
    {
        let distinct: HashSet<_> = keys
            .iter()
            .filter(|&&key| module.string(key).is_some())
            .collect();
        if distinct.len() == keys.len() {
            return Ok(());
        }
    }
    Err(format!(
        "needs a list of {count} different strings as its keys, and can have {MAX_RECORD_KEYS} at most"
    ))
}
