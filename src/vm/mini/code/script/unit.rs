//! One source file's code, ready to run.

use std::sync::OnceLock;

use super::decode::{Input, decode};
use super::op::Decoded;
use super::variables::LiveVariables;
use crate::runtime::error::Location;
use crate::vm::mini::bytecode::Constant;
use crate::vm::mini::bytecode::script::{
    self as bytecode, ConstantId, Instr, Literal, Liveness, Module, Pc, Reg, SELF, VariableKind,
    Verified,
};
use crate::vm::mini::lang::Role;
use crate::vm::mini::value::{Layout, Strings, Value};

pub(crate) struct Unit {
    pub role: Role,
    /// The name that it was imported by. The program's own file has none.
    pub name: Option<String>,
    /// Its text, unless it was loaded as bytecode.
    pub source: Option<Box<str>>,
    /// The number of its first function among all the program's.
    pub first_id: u32,
    verified: Verified,
    /// Lists and maps are absent, since each instance makes its own.
    constants: Box<[Value]>,
    /// For each function, whether a parameter's default is such a constant.
    has_container_default: Box<[bool]>,
    /// Each function is decoded when it is first called.
    decoded: Box<[OnceLock<Decoded>]>,
    live_variables: Box<[OnceLock<LiveVariables>]>,
    empty_layout: &'static Layout,
}

/// What a function does with the object of a dot call.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum SelfUse {
    Ignores,
    /// It has a register for it, before the parameters.
    Receiver,
    /// Its first parameter is named `self`.
    Parameter,
}

/// One of a unit's functions.
#[derive(Clone, Copy)]
pub(crate) struct Function<'a> {
    pub unit: &'a Unit,
    pub index: usize,
}

impl Unit {
    pub(super) fn new(
        verified: Verified,
        first_id: u32,
        strings: &mut Strings,
        empty_layout: &'static Layout,
    ) -> Self {
        let value = |literal: &Literal| match literal {
            Literal::Simple(Constant::Null) => Value::NULL,
            Literal::Simple(Constant::Number(number)) => Value::foreign(*number),
            Literal::Simple(Constant::String(text)) => strings.intern(text).into(),
            Literal::List(_) | Literal::Map(_) => Value::ABSENT,
        };
        let module = verified.module();
        let constants: Box<[Value]> = module.constants.iter().map(value).collect();
        let has_container_default = |function: &bytecode::Function| {
            let mut parameters = function.parameters();
            parameters.any(|(_, default)| constants[default as usize] == Value::ABSENT)
        };
        Self {
            role: Role::Program,
            name: None,
            source: None,
            first_id,
            has_container_default: module.functions.iter().map(has_container_default).collect(),
            constants,
            decoded: module.functions.iter().map(|_| OnceLock::new()).collect(),
            live_variables: module.functions.iter().map(|_| OnceLock::new()).collect(),
            verified,
            empty_layout,
        }
    }

    pub fn module(&self) -> &Module {
        self.verified.module()
    }

    /// One past the number of its last function.
    pub fn end_id(&self) -> u32 {
        self.first_id + self.decoded.len() as u32
    }

    /// A constant, which is absent if it is a list or a map.
    #[inline]
    pub fn constant(&self, id: ConstantId) -> Value {
        self.constants[id as usize]
    }

    /// Whether the function with this number, which must be one of the unit's, has a list or a map as a default.
    #[cfg(feature = "jit")]
    pub fn has_container_default(&self, function: u32) -> bool {
        self.has_container_default[(function - self.first_id) as usize]
    }

    #[cfg(feature = "jit")]
    pub fn record_layout(&self, keys: ConstantId) -> Option<&'static Layout> {
        super::decode::record_layout(self.module(), &self.constants, self.empty_layout, keys)
    }

    pub fn function(&self, index: usize) -> Function<'_> {
        Function { unit: self, index }
    }

    /// About how much memory it takes, once all of it is decoded.
    pub fn bytes(&self) -> usize {
        const PER_INSTRUCTION: usize = 64;
        const PER_CONSTANT: usize = 80;
        const PER_FUNCTION: usize = 500;
        let module = self.module();
        let instructions: usize = module
            .functions
            .iter()
            .map(|function| function.code.len())
            .sum();
        let text = self.source.as_ref().map_or(0, |text| text.len());
        instructions * PER_INSTRUCTION
            + module.constants.len() * PER_CONSTANT
            + module.functions.len() * PER_FUNCTION
            + 2 * text
            + self.name.as_ref().map_or(0, String::len)
    }
}

impl<'a> Function<'a> {
    /// Its number among all the program's functions.
    pub fn id(self) -> u32 {
        self.unit.first_id + self.index as u32
    }

    #[inline]
    pub fn source(self) -> &'a bytecode::Function {
        &self.unit.module().functions[self.index]
    }

    #[inline]
    pub fn instr(self, pc: Pc) -> Instr {
        self.source().code[pc as usize]
    }

    /// How many registers its frames have.
    pub fn size(self) -> Reg {
        self.unit.verified.size(self.index)
    }

    #[inline]
    pub fn liveness(self) -> &'a Liveness {
        self.unit.verified.liveness(self.index)
    }

    pub fn live_variables(self) -> &'a LiveVariables {
        self.unit.live_variables[self.index].get_or_init(|| LiveVariables::of(self.source()))
    }

    pub fn variable_name(self, reg: Reg) -> Value {
        self.unit
            .constant(self.source().variables[reg as usize].name)
    }

    pub fn self_use(self) -> SelfUse {
        match self.source().variables.first() {
            Some(first) if first.kind == VariableKind::Receiver => SelfUse::Receiver,
            Some(first)
                if matches!(first.kind, VariableKind::Parameter(_))
                    && self.unit.module().string(first.name) == Some(SELF) =>
            {
                SelfUse::Parameter
            }
            _ => SelfUse::Ignores,
        }
    }

    #[inline]
    pub fn decoded(self) -> &'a Decoded {
        self.unit.decoded[self.index].get_or_init(|| {
            decode(&Input {
                module: self.unit.module(),
                function: self.source(),
                liveness: self.liveness(),
                size: self.size(),
                is_top_level: self.index == 0,
                constants: &self.unit.constants,
                has_container_default: &self.unit.has_container_default,
                first_id: self.unit.first_id,
                empty_layout: self.unit.empty_layout,
            })
        })
    }

    /// Its name in a backtrace. A file's top level has none.
    pub fn name(self) -> Option<&'a str> {
        match self.source().name.as_str() {
            _ if self.index == 0 => None,
            "" => Some("an unnamed function"),
            name => Some(name),
        }
    }

    pub fn line(self, pc: Pc) -> u32 {
        self.source().lines[pc as usize]
    }

    pub fn location(self, pc: Pc) -> Location {
        Location {
            function: self.name().map(String::from),
            pc: Some(pc.into()),
            line: Some(self.line(pc)),
            column: None,
            module: self.unit.name.clone(),
        }
    }

    /// The instruction at `pc` as assembly text.
    pub fn instruction_text(self, pc: Pc) -> String {
        bytecode::dis::instruction(self.unit.module(), self.instr(pc))
    }
}
