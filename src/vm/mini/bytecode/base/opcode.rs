//! The instruction set, declared once. The assembler, disassembler, verifier and decoder read it.
//!
//! An instruction is one 32-bit word:
//! ```text
//!  31    24 23    16 15     8 7      0
//! | opcode |   A    |   B    |   C    |     AB, BC and ABC are neighbouring fields read as one
//! ```

use std::ops::RangeInclusive;

use crate::runtime::diagnostic::LoadError;

/// A register's number, counted from its frame's `r0`.
pub(crate) type Reg = u8;

/// What an operand means.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Register,
    /// A register that is written as a bare number: where a callee's registers start.
    Window,
    Integer,
    /// An index into the function's constants.
    Constant,
    /// The same, of a string.
    Name,
    /// The same, of a name that the instruction gives to its first register.
    NewName,
    /// An index into the module's functions.
    Function,
    /// A distance from the next instruction.
    Target,
}

/// How an instruction is tied to the word after it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum NextWord {
    Alone,
    /// It may skip that word. The opcode is the branch on the same condition, whose operands are this
    /// instruction's and a target.
    Skips(Opcode),
    /// That word is a part of the same instruction.
    Joins,
}

/// A run of bits in the word.
#[derive(Debug, Clone, Copy)]
struct Field {
    shift: u32,
    width: u32,
}

const A: Field = Field {
    shift: 16,
    width: 8,
};
const B: Field = Field { shift: 8, width: 8 };
const C: Field = Field { shift: 0, width: 8 };
const AB: Field = Field {
    shift: 8,
    width: 16,
};
const BC: Field = Field {
    shift: 0,
    width: 16,
};
const ABC: Field = Field {
    shift: 0,
    width: 24,
};

#[derive(Debug, Clone, Copy)]
pub(crate) struct OperandForm {
    pub role: Role,
    field: Field,
}

impl OperandForm {
    fn is_signed(self) -> bool {
        matches!(self.role, Role::Integer | Role::Target)
    }

    pub fn range(self) -> RangeInclusive<i32> {
        let span = 1 << self.field.width;
        if self.is_signed() {
            -span / 2..=span / 2 - 1
        } else {
            0..=span - 1
        }
    }

    fn extract(self, word: u32) -> i32 {
        let (top, spare) = (
            word << (32 - self.field.shift - self.field.width),
            32 - self.field.width,
        );
        if self.is_signed() {
            top as i32 >> spare
        } else {
            (top >> spare) as i32
        }
    }

    fn place(self, value: i32) -> u32 {
        (value as u32 & ((1 << self.field.width) - 1)) << self.field.shift
    }
}

macro_rules! instructions {
    ($($name:ident $mnemonic:literal ($($role:ident $field:ident),*) $next:ident $(($branch:ident))? $meaning:literal;)*) => {
        /// An operation in one operand form. The letters at the end of a name give the form, in the
        /// order of assembly text: `R` is a register, `I` an integer and `K` a constant.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        #[repr(u8)]
        pub enum Opcode {
            $(#[doc = concat!("`", $mnemonic, "`: ", $meaning)] $name,)*
        }

        impl Opcode {
            /// Every opcode, by number.
            pub const ALL: &[Self] = &[$(Self::$name),*];

            /// The name in assembly text, which the operand forms of an operation share.
            pub fn mnemonic(self) -> &'static str {
                match self {
                    $(Self::$name => $mnemonic,)*
                }
            }

            pub(crate) fn operands(self) -> &'static [OperandForm] {
                match self {
                    $(Self::$name => &[$(OperandForm { role: Role::$role, field: $field }),*],)*
                }
            }

            pub(crate) fn next_word(self) -> NextWord {
                match self {
                    $(Self::$name => NextWord::$next $((Self::$branch))?,)*
                }
            }
        }
    };
}

instructions! {
    Noop      "NOOP"    ()                                      Alone         "does nothing.";
    LoadRR    "LOAD"    (Register A, Register B)                Alone         "copies a register.";
    LoadRI    "LOAD"    (Register A, Integer BC)                Alone         "loads a small integer.";
    LoadRK    "LOAD"    (Register A, Constant BC)               Alone         "loads a constant.";
    LoadV     "LOADV"   (Register A, Register B, Name C)        Alone         "loads a variable by name.";
    LoadC     "LOADC"   (Register A, Register B, Name C)        Alone         "loads a variable, or calls it if it is a function.";
    FuncRef   "FUNCREF" (Register A, Function BC)               Alone         "makes a closure over this frame's variables.";
    Assign    "ASSIGN"  (Register A, Register B, NewName C)     Alone         "copies a register, and names the copy.";
    Name      "NAME"    (Register A, NewName BC)                Alone         "names a register.";
    Add       "ADD"     (Register A, Register B, Register C)    Alone         "adds or joins.";
    Sub       "SUB"     (Register A, Register B, Register C)    Alone         "subtracts, or drops a suffix.";
    Mult      "MULT"    (Register A, Register B, Register C)    Alone         "multiplies or repeats.";
    Div       "DIV"     (Register A, Register B, Register C)    Alone         "divides.";
    Mod       "MOD"     (Register A, Register B, Register C)    Alone         "takes the remainder, with the dividend's sign.";
    List      "LIST"    (Register A, Integer BC)                Alone         "makes an empty list, given a hint of its size.";
    Map       "MAP"     (Register A, Integer BC)                Alone         "makes an empty map, given a hint of its size.";
    Push      "PUSH"    (Register A, Register B)                Alone         "appends to a list.";
    Index     "INDEX"   (Register A, Register B, Register C)    Alone         "reads an item, a key or a character.";
    IdxSet    "IDXSET"  (Register A, Register B, Register C)    Alone         "writes an item or a key.";
    Locals    "LOCALS"  (Register A)                            Alone         "loads this frame's variable map.";
    Outer     "OUTER"   (Register A)                            Alone         "loads the variable map that the closure holds.";
    Globals   "GLOBALS" (Register A)                            Alone         "loads the variable map of `@main`.";
    Jump      "JUMP"    (Target ABC)                            Alone         "jumps.";
    LtRRR     "LT"      (Register A, Register B, Register C)    Alone         "stores whether less.";
    LtRRI     "LT"      (Register A, Register B, Integer C)     Alone         "stores whether less.";
    LtRIR     "LT"      (Register A, Integer B, Register C)     Alone         "stores whether less.";
    LeRRR     "LE"      (Register A, Register B, Register C)    Alone         "stores whether less or equal.";
    LeRRI     "LE"      (Register A, Register B, Integer C)     Alone         "stores whether less or equal.";
    LeRIR     "LE"      (Register A, Integer B, Register C)     Alone         "stores whether less or equal.";
    EqRRR     "EQ"      (Register A, Register B, Register C)    Alone         "stores whether equal.";
    EqRRI     "EQ"      (Register A, Register B, Integer C)     Alone         "stores whether equal.";
    NeRRR     "NE"      (Register A, Register B, Register C)    Alone         "stores whether unequal.";
    NeRRI     "NE"      (Register A, Register B, Integer C)     Alone         "stores whether unequal.";
    BrTrue    "BRTRUE"  (Register A, Target BC)                 Alone         "jumps if true.";
    BrFalse   "BRFALSE" (Register A, Target BC)                 Alone         "jumps if false.";
    BrLtRR    "BRLT"    (Register A, Register B, Target C)      Alone         "jumps if less.";
    BrLtRI    "BRLT"    (Register A, Integer B, Target C)       Alone         "jumps if less.";
    BrLtIR    "BRLT"    (Integer A, Register B, Target C)       Alone         "jumps if less.";
    BrLeRR    "BRLE"    (Register A, Register B, Target C)      Alone         "jumps if less or equal.";
    BrLeRI    "BRLE"    (Register A, Integer B, Target C)       Alone         "jumps if less or equal.";
    BrLeIR    "BRLE"    (Integer A, Register B, Target C)       Alone         "jumps if less or equal.";
    BrEqRR    "BREQ"    (Register A, Register B, Target C)      Alone         "jumps if equal.";
    BrEqRI    "BREQ"    (Register A, Integer B, Target C)       Alone         "jumps if equal.";
    BrNeRR    "BRNE"    (Register A, Register B, Target C)      Alone         "jumps if unequal.";
    BrNeRI    "BRNE"    (Register A, Integer B, Target C)       Alone         "jumps if unequal.";
    IfLtRR    "IFLT"    (Register A, Register B)                Skips(BrLtRR) "skips the next word unless less.";
    IfLtRI    "IFLT"    (Register A, Integer BC)                Skips(BrLtRI) "skips the next word unless less.";
    IfLtIR    "IFLT"    (Integer AB, Register C)                Skips(BrLtIR) "skips the next word unless less.";
    IfLeRR    "IFLE"    (Register A, Register B)                Skips(BrLeRR) "skips the next word unless less or equal.";
    IfLeRI    "IFLE"    (Register A, Integer BC)                Skips(BrLeRI) "skips the next word unless less or equal.";
    IfLeIR    "IFLE"    (Integer AB, Register C)                Skips(BrLeIR) "skips the next word unless less or equal.";
    IfEqRR    "IFEQ"    (Register A, Register B)                Skips(BrEqRR) "skips the next word unless equal.";
    IfEqRI    "IFEQ"    (Register A, Integer BC)                Skips(BrEqRI) "skips the next word unless equal.";
    IfNeRR    "IFNE"    (Register A, Register B)                Skips(BrNeRR) "skips the next word unless unequal.";
    IfNeRI    "IFNE"    (Register A, Integer BC)                Skips(BrNeRI) "skips the next word unless unequal.";
    ArgBlk    "ARGBLK"  (Integer ABC)                           Joins         "runs that many `ARG`s and a `CALL` as one.";
    ArgR      "ARG"     (Register A)                            Joins         "passes a register.";
    ArgI      "ARG"     (Integer ABC)                           Joins         "passes an integer.";
    CallF     "CALLF"   (Window A, Function BC)                 Alone         "calls a function in a window of these registers.";
    CallFn    "CALLFN"  (Window A, Name BC)                     Alone         "calls a host function, an intrinsic or a function by name.";
    Call      "CALL"    (Register A, Register B, Register C)    Alone         "calls a closure: result, window, closure.";
    Return    "RETURN"  ()                                      Alone         "returns `r0`.";
}

impl Opcode {
    /// The instruction word, given the operands in the order of assembly text. Constants and functions
    /// are indexes, and a jump's target is its distance from the next instruction.
    pub fn encode(self, operands: &[i32]) -> Result<u32, LoadError> {
        let (name, expected) = (self.mnemonic(), self.operands());
        if operands.len() != expected.len() {
            let counts = format!("takes {} operands, not {}", expected.len(), operands.len());
            return Err(LoadError::new(format!("{name} {counts}")));
        }
        expected.iter().zip(operands).try_fold(
            u32::from(self as u8) << 24,
            |word, (operand, value)| match operand.range() {
                range if range.contains(value) => Ok(word | operand.place(*value)),
                range => Err(LoadError::new(format!(
                    "{name} cannot hold {value}: the range is {range:?}"
                ))),
            },
        )
    }
}

/// A word taken apart.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Word {
    pub opcode: Opcode,
    /// Those that the opcode lacks are zero.
    pub values: [i32; 3],
}

impl Word {
    pub fn decode(word: u32) -> Option<Self> {
        let opcode = *Opcode::ALL.get(word as usize >> 24)?;
        let values = std::array::from_fn(|at| {
            opcode
                .operands()
                .get(at)
                .map_or(0, |operand| operand.extract(word))
        });
        Some(Self { opcode, values })
    }

    /// `None` if an operand does not fit.
    pub fn encode(self) -> Option<u32> {
        self.opcode
            .encode(&self.values[..self.opcode.operands().len()])
            .ok()
    }

    pub fn operands(self) -> impl Iterator<Item = (Role, i32)> {
        self.opcode
            .operands()
            .iter()
            .map(|operand| operand.role)
            .zip(self.values)
    }

    /// Where it jumps to, if it is a jump at `pc`.
    pub fn target(self, pc: usize) -> Option<i64> {
        self.operands()
            .find(|&(role, _)| role == Role::Target)
            .map(|(_, offset)| pc as i64 + 1 + i64::from(offset))
    }

    /// For an `IF`, the branch on the same condition.
    pub fn as_branch(self) -> Option<Opcode> {
        match self.opcode.next_word() {
            NextWord::Skips(branch) => Some(branch),
            NextWord::Alone | NextWord::Joins => None,
        }
    }
}
