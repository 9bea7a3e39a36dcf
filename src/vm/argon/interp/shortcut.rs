//! Shortcuts through the instructions that compiled Argon is mostly made of.
//!
//! `n - 1` takes nine instructions, and a `return` a chain of jumps and scope pops. For each position,
//! loading works out how far such instructions go from there, and what they come to. None of them has
//! an effect until the whole shortcut is known to apply, so if it does not, they are simply run.

use super::op::Op;

/// The most instructions that are followed. Jumps may go round in circles.
const MAX_FOLLOWED: u8 = 24;

/// A value that is loaded without side effects.
#[derive(Debug, Clone, Copy)]
pub(super) enum Leaf {
    Integer(u32),
    Variable(u32),
}

/// What a shortcut leaves in r0.
#[derive(Debug, Clone, Copy, Default)]
pub(super) enum Load {
    #[default]
    Unchanged,
    Leaf(Leaf),
    Addition,
    Subtraction,
    /// It applies if both are small integers, and the result is one.
    Sum(Leaf, Leaf),
    Difference(Leaf, Leaf),
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Shortcut {
    /// How many instructions it stands for. Zero where there is no shortcut.
    pub length: u8,
    /// How many scopes it pops, and how many it then enters.
    pub popped: u8,
    pub entered: u8,
    /// Whether r0 is then replaced by its truthiness.
    pub tests: bool,
    pub load: Load,
    /// The position of its last `SOURCE_LOCATION`.
    pub source_location: Option<u32>,
    pub next: u32,
}

impl Shortcut {
    pub fn at(code: &[Op], position: u32) -> Self {
        let mut shortcut = Self {
            next: position,
            ..Self::default()
        };
        while let Some(longer) = shortcut
            .extended(code)
            .filter(|longer| longer.length <= MAX_FOLLOWED)
        {
            shortcut = longer;
        }
        shortcut
    }

    fn extended(self, code: &[Op]) -> Option<Self> {
        let (instruction, mut longer) = self.take(code);
        // A second load would hide that the first can fail.
        let may_load = matches!(self.load, Load::Unchanged) && !self.tests;
        match instruction {
            Op::SourceLocation => longer.source_location = Some(self.next),
            Op::Jump { target } => longer.next = target,
            Op::NewScope => longer.entered += 1,
            Op::PopScope if self.entered > 0 => longer.entered -= 1,
            Op::PopScope => longer.popped += 1,
            Op::Bool { to: 0 } => longer.tests = true,
            Op::LoadAdditionFunction if may_load => {
                longer = longer.operator(code, Load::Addition, Load::Sum)
            }
            Op::LoadSubtractionFunction if may_load => {
                longer = longer.operator(code, Load::Subtraction, Load::Difference)
            }
            Op::LoadInteger { .. } | Op::Identifier { .. } if may_load => {
                longer.load = Load::Leaf(leaf(instruction)?)
            }
            Op::LoadString { .. }
            | Op::Declare { .. }
            | Op::LoadNull { .. }
            | Op::LoadFunction { .. }
            | Op::Identifier { .. }
            | Op::Bool { .. }
            | Op::JumpIfFalse { .. }
            | Op::InitCall { .. }
            | Op::InsertArg { .. }
            | Op::Call
            | Op::LoadAccessFunction
            | Op::LoadBool(_)
            | Op::LoadInteger { .. }
            | Op::LoadNumber { .. }
            | Op::LoadAdditionFunction
            | Op::LoadSubtractionFunction
            | Op::Undefined { .. }
            | Op::End => return None,
        }
        Some(longer)
    }

    fn take(self, code: &[Op]) -> (Op, Self) {
        (
            code[self.next as usize],
            Self {
                length: self.length + 1,
                next: self.next + 1,
                ..self
            },
        )
    }

    /// The same, past one `SOURCE_LOCATION` if that comes first.
    fn take_located(self, code: &[Op]) -> (Op, Self) {
        match self.take(code) {
            (Op::SourceLocation, rest) => Self {
                source_location: Some(self.next),
                ..rest
            }
            .take(code),
            taken => taken,
        }
    }

    /// After an operator's function is loaded: its whole call, if that is on two leaves.
    fn operator(self, code: &[Op], function: Load, result: fn(Leaf, Leaf) -> Load) -> Self {
        let call = || {
            let (Op::InitCall { count: 2 }, rest) = self.take(code) else {
                return None;
            };
            let (a, rest) = rest.argument(code, 0)?;
            let (b, rest) = rest.argument(code, 1)?;
            let (Op::Call, rest) = rest.take_located(code) else {
                return None;
            };
            Some(Self {
                load: result(a, b),
                ..rest
            })
        };
        call().unwrap_or(Self {
            load: function,
            ..self
        })
    }

    fn argument(self, code: &[Op], wanted: u32) -> Option<(Leaf, Self)> {
        let (instruction, rest) = self.take_located(code);
        let leaf = leaf(instruction)?;
        let (Op::InsertArg { index }, rest) = rest.take(code) else {
            return None;
        };
        (index == wanted).then_some((leaf, rest))
    }
}

fn leaf(instruction: Op) -> Option<Leaf> {
    if let Op::LoadInteger { to: 0, value } = instruction {
        Some(Leaf::Integer(value))
    } else if let Op::Identifier { name } = instruction {
        Some(Leaf::Variable(name))
    } else {
        None
    }
}
