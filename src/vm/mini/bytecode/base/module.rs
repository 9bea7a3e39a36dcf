//! A program as plain data: what the assembler makes, and what a `.msb` file holds.

use crate::vm::mini::bytecode::constant::Constant;

/// A program for the register VM, for compilers that would rather not write assembly text.
///
/// It is verified when its bytecode is loaded.
///
/// ```
/// use tierup::mini::{Constant, Function, Module, Opcode};
/// use tierup::{Engine, Source, Vm};
///
/// let mut main = Function::new("main");
/// main.constants.push(Constant::Number(2.5));
/// main.code = vec![
///     Opcode::LoadRK.encode(&[0, 0])?,
///     Opcode::Mult.encode(&[0, 0, 0])?,
///     Opcode::Return.encode(&[])?,
/// ];
/// let bytecode = Module::new(vec![main]).to_bytecode();
///
/// let outcome = Engine::default().compile_and_run(Source::bytecode(Vm::Mini, &bytecode), "")?;
/// assert_eq!(outcome.result.as_deref(), Some("6.25"));
/// # Ok::<(), tierup::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Module {
    /// The functions, which instructions refer to by index. The one named `main` runs first.
    pub functions: Vec<Function>,
}

/// One function of a [`Module`].
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Function {
    /// Its name, without the `@`.
    pub name: String,
    /// What `CALL` puts in `r1` and up.
    pub parameters: Vec<Parameter>,
    /// The constants, which its instructions refer to by index.
    pub constants: Vec<Constant>,
    /// The instruction words; see [`Opcode::encode`](super::Opcode::encode).
    pub code: Vec<u32>,
    /// The source line of each word, or nothing. Bytecode files do not keep it.
    pub(crate) lines: Vec<u32>,
}

/// A parameter of a [`Function`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// The name that its register gets.
    pub name: String,
    /// Its value when the caller passes none.
    pub default: Constant,
}

impl Module {
    /// A module of these functions.
    pub fn new(functions: Vec<Function>) -> Self {
        Self { functions }
    }
}

impl Function {
    /// A function without parameters, constants or code.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            ..Self::default()
        }
    }
}

impl Parameter {
    /// A parameter with this name and default.
    pub fn new(name: impl Into<String>, default: Constant) -> Self {
        Self {
            name: name.into(),
            default,
        }
    }
}
