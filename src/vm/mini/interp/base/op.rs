//! The form that the fast loop runs: an `Op` for each instruction, specialised by operation and
//! operand form.
//!
//! An `Op` may also do the work of the next one or two instructions. Those keep their own `Op`s, so a
//! jump into a fused sequence needs no care, and nor does stepping through one.

use std::sync::atomic::AtomicU32;

use crate::vm::mini::bytecode::base::Reg;
use crate::vm::mini::code::base::{Compare, Pc};
use crate::vm::mini::rules::IntrinsicId;
use crate::vm::mini::value::{BindingId, Value};

/// The most fuel that one `Op` uses.
pub(crate) const MAX_COST: u64 = 3;

/// A distance between two `Op`s, in bytes.
pub(crate) type Distance = i32;

/// Where in a map an instruction last found its key. It is only a guess, so threads may share it.
pub(crate) type Hint = AtomicU32;

/// The two ways on from a comparison.
#[derive(Clone, Copy)]
pub(crate) struct Fork {
    /// Taken if the comparison holds, at this cost in fuel.
    pub jump: Distance,
    pub cost: u8,
    /// The number of `Op`s to advance otherwise, at a cost of one.
    pub skip: u8,
}

/// `K` stands for a constant. With a `temp`, the `Op` first does the `LOAD` that puts it there.
#[rustfmt::skip]
#[repr(u8)]
pub(crate) enum Op {
    /// Left to `Run::step`.
    Step,
    Move { dst: Reg, src: Reg },
    Const { dst: Reg, value: Value },

    Add { dst: Reg, a: Reg, b: Reg },
    Sub { dst: Reg, a: Reg, b: Reg },
    Mul { dst: Reg, a: Reg, b: Reg },
    Div { dst: Reg, a: Reg, b: Reg },
    Mod { dst: Reg, a: Reg, b: Reg },
    AddK { dst: Reg, a: Reg, temp: Reg, k: f64 },
    SubK { dst: Reg, a: Reg, temp: Reg, k: f64 },
    MulK { dst: Reg, a: Reg, temp: Reg, k: f64 },
    DivK { dst: Reg, a: Reg, temp: Reg, k: f64 },
    ModK { dst: Reg, a: Reg, temp: Reg, k: f64 },
    /// The end of a counted loop: `AddK`, then `Loop`.
    AddKLoop { dst: Reg, a: Reg, temp: Reg, jump: Distance, k: f64 },

    Jump { jump: Distance },
    /// A backward jump.
    Loop { jump: Distance },
    Test { src: Reg, when: bool, jump: Distance },
    Compare { op: Compare, dst: Reg, a: Reg, b: Reg },
    CompareK { op: Compare, dst: Reg, a: Reg, k: f64 },

    Lt { a: Reg, b: Reg, fork: Fork },
    Le { a: Reg, b: Reg, fork: Fork },
    Eq { a: Reg, b: Reg, fork: Fork },
    Ne { a: Reg, b: Reg, fork: Fork },
    LtK { a: Reg, k: i16, fork: Fork },
    LeK { a: Reg, k: i16, fork: Fork },
    GtK { a: Reg, k: i16, fork: Fork },
    GeK { a: Reg, k: i16, fork: Fork },
    EqK { a: Reg, k: i16, fork: Fork },
    NeK { a: Reg, k: i16, fork: Fork },
    /// These are a `LOAD`, an `IF` and a `JUMP`.
    LoadLt { a: Reg, temp: Reg, jump: Distance, k: f64 },
    LoadLe { a: Reg, temp: Reg, jump: Distance, k: f64 },
    LoadGt { a: Reg, temp: Reg, jump: Distance, k: f64 },
    LoadGe { a: Reg, temp: Reg, jump: Distance, k: f64 },
    LoadEq { a: Reg, temp: Reg, jump: Distance, k: f64 },
    LoadNe { a: Reg, temp: Reg, jump: Distance, k: f64 },

    List { dst: Reg, hint: u16 },
    Map { dst: Reg, hint: u16 },
    Push { list: Reg, src: Reg },
    Index { dst: Reg, container: Reg, key: Reg, hint: Hint },
    /// `k` is a string.
    Field { dst: Reg, container: Reg, temp: Reg, hint: Hint, k: Value },
    SetIndex { container: Reg, key: Reg, src: Reg, hint: Hint },
    /// `k` is what is stored.
    SetIndexK { container: Reg, key: Reg, temp: Reg, k: Value },

    /// In a frame that holds its own bindings.
    Assign { dst: Reg, src: Reg, bit: u8, keep: u64 },
    AssignScoped { dst: Reg, src: Reg, binding: BindingId },
    Variable { dst: Reg, call: bool, lookup: Box<VariableLookup> },
    /// Into a register that never has a name.
    Outer { dst: Reg },
    Globals { dst: Reg },

    /// Of a function that is not scoped.
    CallWindow { window: Reg, span: u16, entry: Pc },
    Call { dst: Reg, window: Reg, callee: Reg, words: u32 },
    /// One that does not call the host.
    Intrinsic { window: Reg, id: IntrinsicId, arity: u8 },
    /// From a function that is not scoped.
    Return,
}

const _: () = assert!(size_of::<Op>() <= 16);

/// What a `LOADV` can know beforehand.
pub(crate) struct VariableLookup {
    pub name: Value,
    /// The bindings of that name in its own function, and in `@main`.
    pub locals: Box<[(BindingId, Reg)]>,
    pub globals: Box<[(BindingId, Reg)]>,
    pub hint: Hint,
}
