//! The script instruction set, declared once. The assembler, the disassembler, the file format and the
//! verifier read this table.
//!
//! A frame's registers are its *variables*, followed by its *temporaries*. The temporaries are used as
//! a stack. A call's arguments lie in the topmost ones, from `first` up, and become the callee's
//! lowest registers.

use super::operand::{Access, Bind, Invoke, OnError, Role, When, Word};
use crate::vm::mini::bytecode::operator::{Arith, Relation};

/// The most operands that an instruction has.
pub(super) const MAX_OPERANDS: usize = 6;

#[rustfmt::skip]
macro_rules! operand {
    (type Register) => { u32 };
    (type Variable) => { u32 };
    (type Count) => { u32 };
    (type Constant) => { u32 };
    (type Name) => { u32 };
    (type Function) => { u32 };
    (type Target) => { u32 };
    (type $suffix:ident) => { $suffix };
    (role Register) => { Role::Register };
    (role Variable) => { Role::Variable };
    (role Count) => { Role::Count };
    (role Constant) => { Role::Constant };
    (role Name) => { Role::Name };
    (role Function) => { Role::Function };
    (role Target) => { Role::Target };
    (role $suffix:ident) => { $suffix::ROLE };
}

macro_rules! instructions {
    ($($(#[$doc:meta])* $name:ident $stem:literal { $($field:ident: $kind:ident),* })*) => {
        /// An instruction with its operands.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Instr {
            $($(#[$doc])* $name { $($field: operand!(type $kind)),* },)*
        }

        /// An instruction without its operands. Files hold its number, so new ones go at the end.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Opcode {
            $($name,)*
        }

        impl Opcode {
            pub const ALL: &[Self] = &[$(Self::$name),*];

            /// The start of the mnemonic. The letters of its suffix operands follow.
            pub fn stem(self) -> &'static str {
                match self {
                    $(Self::$name => $stem,)*
                }
            }

            #[inline]
            pub fn roles(self) -> &'static [Role] {
                match self {
                    $(Self::$name => &[$(operand!(role $kind)),*],)*
                }
            }

            /// The instruction with these operands, unless one is missing or is no valid suffix.
            pub fn with(self, words: &[u32]) -> Option<Instr> {
                let mut words = words.iter();
                Some(match self {
                    $(Self::$name => Instr::$name { $($field: Word::from_word(*words.next()?)?),* },)*
                })
            }
        }

        impl Instr {
            /// The opcode and the operands. Those that it lacks are zero.
            #[inline]
            pub(super) fn parts(self) -> (Opcode, [u32; MAX_OPERANDS]) {
                match self {
                    $(Self::$name { $($field),* } => (Opcode::$name, padded([$($field.to_word()),*])),)*
                }
            }
        }
    };
}

#[inline(always)]
fn padded<const N: usize>(words: [u32; N]) -> [u32; MAX_OPERANDS] {
    let mut all = [0; MAX_OPERANDS];
    all[..N].copy_from_slice(&words);
    all
}

instructions! {
    Move       "MOVE"      { dst: Register, src: Register }
    Const      "LOAD"      { dst: Register, constant: Constant }

    /// Reads a variable. If it is unassigned, goes on as `Enclosing` does with its name.
    Variable   "VAR"       { access: Access, dst: Register, src: Variable }
    /// Reads a name from the frame's own variable map, and failing that goes on as `Enclosing` does.
    Local      "LOCAL"     { access: Access, dst: Register, scope: Register, name: Name }
    /// Reads a name from the closure's variable map, and failing that goes on as `Global` does.
    Enclosing  "UPVAR"     { access: Access, dst: Register, name: Name }
    /// Reads a global, or failing that a host function or an intrinsic.
    Global     "GLOBAL"    { access: Access, dst: Register, name: Name }
    SetGlobal  "SETGLOBAL" { name: Name, src: Register }
    /// Copies a variable, if it is assigned, into a variable map under its own name.
    Share      "SHARE"     { scope: Register, src: Variable }
    Outer      "OUTER"     { dst: Register }
    Globals    "GLOBALS"   { dst: Register }
    /// Makes a function value whose `outer` is the map in `scope`.
    Closure    "FUNCREF"   { dst: Register, function: Function, scope: Register }

    Arith      ""          { op: Arith, dst: Register, a: Register, b: Register }
    Power      "POW"       { dst: Register, a: Register, b: Register }
    Compare    ""          { op: Relation, dst: Register, a: Register, b: Register }
    Isa        "ISA"       { dst: Register, a: Register, b: Register }
    And        "AND"       { dst: Register, a: Register, b: Register }
    Or         "OR"        { dst: Register, a: Register, b: Register }
    Not        "NOT"       { dst: Register, src: Register }

    /// Makes a list of `count` registers.
    List       "LIST"      { dst: Register, first: Register, count: Count }
    /// Appends `count` registers to a list.
    Append     "APPEND"    { list: Register, first: Register, count: Count }
    /// Makes an empty map with room for `count` keys.
    Map        "MAP"       { dst: Register, count: Count }
    /// Makes a map whose keys are the strings of a constant list, and whose values are `count` registers.
    Record     "RECORD"    { dst: Register, first: Register, count: Count, keys: Constant }
    New        "NEW"       { dst: Register, parent: Register }
    /// `object.name`, which may be inherited.
    Field      "FIELD"     { invoke: Invoke, dst: Register, object: Register, name: Name }
    SetField   "SETFIELD"  { object: Register, name: Name, src: Register }
    /// `object[key]`, which may be inherited.
    Index      "INDEX"     { invoke: Invoke, dst: Register, object: Register, key: Register }
    SetIndex   "SETINDEX"  { object: Register, key: Register, src: Register }
    Slice      "SLICE"     { dst: Register, object: Register, from: Register, to: Register }

    /// Calls a value with `count` arguments. What is no function gives itself, if there are none.
    Call       "CALL"      { dst: Register, callee: Register, first: Register, count: Count }
    /// Calls a method of the object in `first`, which is one of the `count` arguments.
    CallField  "METHOD"    { dst: Register, first: Register, count: Count, name: Name }
    /// The same, but looks for the method in `parent`.
    CallSuper  "SUPER"     { dst: Register, first: Register, count: Count, name: Name, parent: Register }
    /// The same, with the method's key in a register.
    CallIndex  "METHODAT"  { bind: Bind, dst: Register, first: Register, count: Count, key: Register }
    Return     "RETURN"    { src: Register }
    /// Ends an expression statement. It stops the script if the value is an error.
    Discard    "DISCARD"   { src: Register }
    /// Stops the script with a message.
    Fail       "FAIL"      { message: Name }

    Jump       "JUMP"      { target: Target }
    /// Jumps on a register's truth.
    Test       "BR"        { when: When, on_error: OnError, src: Register, target: Target }
    /// Jumps on a comparison. One that gives null is false.
    Branch     "BR"        { when: When, op: Relation, on_error: OnError, a: Register, b: Register, target: Target }
    /// If the left side of an `and` settles it, replaces that with the result and jumps.
    SkipAnd    "SKIPAND"   { left: Register, target: Target }
    /// The same for `or`.
    SkipOr     "SKIPOR"    { left: Register, target: Target }

    /// Starts a `for` over the value in `state`. A loop's state is three registers: the sequence, the
    /// next index and null; or the next number of a range, its end and its step.
    Iterate    "ITERATE"   { state: Register }
    /// If `callee` is the intrinsic `range`, turns its `count` arguments into a loop's state and jumps.
    Range      "RANGE"     { state: Register, count: Count, callee: Register, target: Target }
    /// If the loop has another element, stores it and jumps.
    Next       "NEXT"      { dst: Register, state: Register, target: Target }
}

impl Instr {
    /// Each operand with its role.
    #[inline]
    pub(super) fn operands(self) -> impl Iterator<Item = (Role, u32)> {
        let (opcode, words) = self.parts();
        opcode.roles().iter().copied().zip(words)
    }

    /// The same instruction, jumping to `target`.
    pub fn with_target(self, target: u32) -> Self {
        let (opcode, mut words) = self.parts();
        for (word, &role) in words.iter_mut().zip(opcode.roles()) {
            if role == Role::Target {
                *word = target;
            }
        }
        opcode.with(&words).expect("the suffixes are unchanged")
    }

    /// Its name in assembly text, such as `BRNOTLT`.
    pub fn mnemonic(self) -> String {
        let mut mnemonic = String::from(self.parts().0.stem());
        for (role, word) in self.operands() {
            if let Role::Suffix(letters) = role {
                mnemonic.push_str(letters[word as usize]);
            }
        }
        mnemonic
    }
}

impl Opcode {
    /// An instruction for each of its mnemonics, with zero for all other operands.
    pub fn spellings(self) -> Vec<Instr> {
        let mut choices = vec![[0; MAX_OPERANDS]];
        for (at, role) in self.roles().iter().enumerate() {
            if let Role::Suffix(letters) = role {
                let with_each_suffix = |mut words: [u32; MAX_OPERANDS]| {
                    (0..letters.len() as u32).map(move |suffix| {
                        words[at] = suffix;
                        words
                    })
                };
                choices = choices.into_iter().flat_map(with_each_suffix).collect();
            }
        }
        choices
            .iter()
            .filter_map(|words| self.with(words))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn every_spelling_has_its_own_mnemonic_and_its_own_words() {
        let mut mnemonics = HashSet::new();
        for instr in Opcode::ALL.iter().flat_map(|opcode| opcode.spellings()) {
            assert!(mnemonics.insert(instr.mnemonic()), "{instr:?}");
            let (opcode, words) = instr.parts();
            assert_eq!(opcode.with(&words), Some(instr));
        }
        assert!(mnemonics.contains("BRNOTLTQ") && mnemonics.contains("ADD"));
    }
}
