//! The table of intrinsics. A row and its function are all that a new one needs: every tier calls it
//! from here, and takes its side effects from here.

use super::{containers, conversions, io, math};
use crate::vm::mini::code::DefaultValue::{Null, Number, Text};
#[cfg(feature = "jit")]
use crate::vm::mini::code::IntrinsicId;
use crate::vm::mini::code::{MAX_INTRINSIC_ARITY, May, Receiver, Signature};
use crate::vm::mini::exec::IntrinsicFn;

macro_rules! intrinsics {
    ($(
        $variant:ident $name:literal ($($parameter:ident = $default:expr),*)
        [$($receiver:ident)*] [$($effect:ident)*] $function:path;
    )*) => {
        /// The intrinsics by name, for the JIT, which compiles a few of them in line.
        #[cfg(feature = "jit")]
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Intrinsic {
            $($variant,)*
        }

        #[cfg(feature = "jit")]
        impl From<IntrinsicId> for Intrinsic {
            fn from(id: IntrinsicId) -> Self {
                [$(Self::$variant),*][id.index()]
            }
        }

        /// Each intrinsic's signature, by its id.
        pub(crate) const SIGNATURES: &[Signature] = &[$(Signature {
            name: $name,
            parameters: &[$((stringify!($parameter), $default)),*],
            method_of: &[$(Receiver::$receiver),*],
            may: May::empty()$(.union(May::$effect))*,
        }),*];

        /// Each intrinsic's function, by its id.
        pub(crate) const FUNCTIONS: &[IntrinsicFn] = &[$($function),*];
    };
}

intrinsics! {
    //       name       parameters                   method of         effects              function
    Print    "print"    (s = Text(""))               []                [CALL_HOST]          io::print;
    Input    "input"    (prompt = Text(""))          []                [CALL_HOST ALLOCATE] io::input;
    Val      "val"      (self = Number(0.0))         [String]          []                   conversions::val;
    Str      "str"      (x = Text(""))               []                [ALLOCATE]           conversions::str;
    Abs      "abs"      (x = Number(0.0))            []                []                   math::abs;
    Floor    "floor"    (x = Number(0.0))            []                []                   math::floor;
    Sqrt     "sqrt"     (x = Number(0.0))            []                []                   math::sqrt;
    Len      "len"      (self = Null)                [String List Map] []                   containers::len;
    HasIndex "hasIndex" (self = Null, index = Null)  [String List Map] []                   containers::has_index;
    Indexes  "indexes"  (self = Null)                [String List Map] [ALLOCATE]           containers::indexes;
    Pop      "pop"      (self = Null)                [List Map]        [RESHAPE RENAME]     containers::pop;
    Remove   "remove"   (self = Null, k = Null)      [List Map]        [RESHAPE RENAME]     containers::remove;
}

const _: () = {
    assert!(SIGNATURES.len() <= 1 << u8::BITS, "an id is one byte");
    let mut row = 0;
    while row < SIGNATURES.len() {
        assert!(SIGNATURES[row].parameters.len() <= MAX_INTRINSIC_ARITY);
        row += 1;
    }
};
