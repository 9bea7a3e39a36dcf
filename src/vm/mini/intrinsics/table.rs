//! The table of intrinsics. A row and its function are all that a new one needs: every tier calls it
//! from here, and takes its side effects from here.

use super::{
    containers, control, conversions, dates, editing, freezing, io, math, reflection, searching,
    sorting, strings,
};
use crate::vm::mini::exec::script::Body;
use crate::vm::mini::rules::DefaultValue::{self, Null, Number, Text};
use crate::vm::mini::rules::IntrinsicId;
use crate::vm::mini::rules::{MAX_INTRINSIC_ARITY, May, Parameter, Receiver, Sets, Signature};

/// A parameter that is marked `: Any` takes error values.
macro_rules! intrinsics {
    ($(
        $variant:ident $name:literal $sets:ident ($($parameter:ident $(: $any:ident)? = $default:expr),*)
        [$($receiver:ident)*] [$($effect:ident)*] $body:ident $function:path;
    )*) => {
        /// The intrinsics by name, for the faster tiers, which run a few of them in line.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Intrinsic {
            $($variant,)*
        }

        impl From<IntrinsicId> for Intrinsic {
            #[inline(always)]
            fn from(id: IntrinsicId) -> Self {
                const ALL: &[Intrinsic] = &[$(Intrinsic::$variant),*];
                ALL[id.index()]
            }
        }

        /// Each intrinsic's signature, by its id.
        pub(crate) const SIGNATURES: &[Signature] = &[$(Signature {
            name: $name,
            sets: Sets::$sets,
            parameters: &[$(Parameter {
                name: stringify!($parameter),
                default: $default,
                takes_errors: !concat!($(stringify!($any))?).is_empty(),
            }),*],
            takes_receiver: matches!(concat!($(stringify!($parameter), ",",)*).as_bytes(), [b's', b'e', b'l', b'f', b',', ..]),
            method_of: &[$(Receiver::$receiver),*],
            may: May::empty()$(.union(May::$effect))*,
        }),*];

        /// Each intrinsic's function, by its id.
        pub(crate) const FUNCTIONS: &[Body] = &[$(Body::$body($function)),*];
    };
}

const ZERO: DefaultValue = Number(0.0);
const ONE: DefaultValue = Number(1.0);

intrinsics! {
    //          name         set    parameters, the types that have it as a method, effects, code
    Print       "print"      BASE   (s = Text("")) [] [CALL_HOST] Plain io::print;
    Input       "input"      BOTH   (prompt = Text("")) [] [CALL_HOST ALLOCATE] Plain io::input;
    Val         "val"        BOTH   (self = ZERO) [String] [] Plain conversions::val;
    Str         "str"        BOTH   (x = ZERO) [] [ALLOCATE] Plain conversions::str;
    Abs         "abs"        BOTH   (x = ZERO) [] [] Plain math::abs;
    Floor       "floor"      BOTH   (x = ZERO) [] [] Plain math::floor;
    Sqrt        "sqrt"       BOTH   (x = ZERO) [] [] Plain math::sqrt;
    Len         "len"        BOTH   (self = Null) [String List Map] [] Plain containers::len;
    HasIndex    "hasIndex"   BOTH   (self = Null, index: Any = Null) [String List Map] [] Plain containers::has_index;
    Indexes     "indexes"    BOTH   (self = Null) [String List Map] [ALLOCATE] Plain containers::indexes;
    Pop         "pop"        BOTH   (self = Null) [List Map] [RESHAPE RENAME ALLOCATE] Plain containers::pop;
    RemoveItem  "remove"     BASE   (self = Null, k = Null) [List Map] [RESHAPE RENAME] Plain containers::remove;

    Acos        "acos"       SCRIPT (x = ZERO) [] [] Plain math::acos;
    Asin        "asin"       SCRIPT (x = ZERO) [] [] Plain math::asin;
    Atan        "atan"       SCRIPT (y = ZERO, x = ONE) [] [] Plain math::atan;
    BitAnd      "bitAnd"     SCRIPT (i = ZERO, j = ZERO) [] [] Plain math::bit_and;
    BitOr       "bitOr"      SCRIPT (i = ZERO, j = ZERO) [] [] Plain math::bit_or;
    BitXor      "bitXor"     SCRIPT (i = ZERO, j = ZERO) [] [] Plain math::bit_xor;
    Ceil        "ceil"       SCRIPT (x = ZERO) [] [] Plain math::ceil;
    Cos         "cos"        SCRIPT (radians = ZERO) [] [] Plain math::cos;
    Log         "log"        SCRIPT (x = Null, base = Number(10.0)) [] [] Plain math::log;
    Pi          "pi"         SCRIPT () [] [] Plain math::pi;
    Rnd         "rnd"        SCRIPT (seed = Null) [] [MODIFY] Machine math::rnd;
    Round       "round"      SCRIPT (x = ZERO, decimalPlaces = ZERO) [] [] Plain math::round;
    Sign        "sign"       SCRIPT (x = ZERO) [] [] Plain math::sign;
    Sin         "sin"        SCRIPT (radians = ZERO) [] [] Plain math::sin;
    Tan         "tan"        SCRIPT (radians = ZERO) [] [] Plain math::tan;

    Char        "char"       SCRIPT (codePoint = Number(65.0)) [] [ALLOCATE] Plain strings::character;
    Code        "code"       SCRIPT (self = Null) [String] [ALLOCATE] Plain strings::code;
    Join        "join"       SCRIPT (self = Null, delimiter = Text(" ")) [List] [ALLOCATE] Plain strings::join;
    Lower       "lower"      SCRIPT (self = Null) [String] [ALLOCATE] Plain strings::lower;
    Split       "split"      SCRIPT (self = Null, delimiter = Text(" "), maxCount = Number(-1.0)) [String] [ALLOCATE] Plain strings::split;
    Upper       "upper"      SCRIPT (self = Null) [String] [ALLOCATE] Plain strings::upper;

    IndexOf     "indexOf"    SCRIPT (self = Null, value: Any = Null, after = Null) [String List Map] [ALLOCATE] Plain searching::index_of;
    Range       "range"      SCRIPT (from = ZERO, to = ZERO, step = Null) [] [ALLOCATE] Plain searching::range;
    Slice       "slice"      SCRIPT (seq = Null, from = ZERO, to = Null) [] [ALLOCATE] Plain searching::slice;
    Sum         "sum"        SCRIPT (self = Null) [List Map] [] Plain searching::sum;
    Values      "values"     SCRIPT (self = Null) [String List Map] [ALLOCATE] Plain searching::values;

    Insert      "insert"     SCRIPT (self = Null, index = Null, value: Any = Null) [String List] [RESHAPE ALLOCATE] Plain editing::insert;
    Pull        "pull"       SCRIPT (self = Null) [List Map] [RESHAPE ALLOCATE] Plain editing::pull;
    Push        "push"       SCRIPT (self = Null, value: Any = Null) [List Map] [RESHAPE ALLOCATE] Plain editing::push;
    Remove      "remove"     SCRIPT (self = Null, k: Any = Null) [String List Map] [RESHAPE ALLOCATE] Plain editing::remove;
    Replace     "replace"    SCRIPT (self = Null, oldval: Any = Null, newval: Any = Null, maxCount = Null) [String List Map] [MODIFY ALLOCATE] Plain editing::replace;
    Shuffle     "shuffle"    SCRIPT (self = Null) [List Map] [MODIFY ALLOCATE] Machine editing::shuffle;
    Sort        "sort"       SCRIPT (self = ZERO, byKey = Null, ascending = ONE) [List] [MODIFY ALLOCATE] Plain sorting::sort;

    Freeze      "freeze"     SCRIPT (x = Null) [] [MODIFY] Plain freezing::freeze;
    FrozenCopy  "frozenCopy" SCRIPT (x = Null) [] [ALLOCATE] Plain freezing::frozen_copy;
    IsFrozen    "isFrozen"   SCRIPT (x = Null) [] [] Plain freezing::is_frozen;

    Err         "err"        SCRIPT (msg = Null, inner: Any = Null) [] [ALLOCATE] Control reflection::err;
    SpecialErr  "err"        SCRIPT (self: Any = Null, msg = Null, inner: Any = Null) [Error] [ALLOCATE] Control reflection::special_err;
    ErrorType   "error"      SCRIPT () [] [ALLOCATE] Machine reflection::error;
    FuncRefType "funcRef"    SCRIPT () [] [ALLOCATE] Machine reflection::func_ref;
    ListType    "list"       SCRIPT () [] [ALLOCATE] Machine reflection::list;
    MapType     "map"        SCRIPT () [] [ALLOCATE] Machine reflection::map;
    NumberType  "number"     SCRIPT () [] [ALLOCATE] Machine reflection::number;
    StringType  "string"     SCRIPT () [] [ALLOCATE] Machine reflection::string;
    Hash        "hash"       SCRIPT (obj = Null) [] [] Plain reflection::hash;
    Info        "info"       SCRIPT (ref: Any = Null) [] [ALLOCATE] Machine reflection::info;
    Intrinsics  "intrinsics" SCRIPT () [] [ALLOCATE] Machine reflection::intrinsics;
    RefEquals   "refEquals"  SCRIPT (a: Any = Null, b: Any = Null) [] [] Plain reflection::ref_equals;
    StackTrace  "stackTrace" SCRIPT () [] [ALLOCATE] Control reflection::stack_trace;
    Version     "version"    SCRIPT () [] [ALLOCATE] Machine reflection::version;

    PrintLine   "print"      SCRIPT (s: Any = Text(""), delimiter = Text("\n")) [] [CALL_HOST ALLOCATE] Plain io::print_delimited;
    Import      "import"     SCRIPT (libname = Text("")) [] [CALL_HOST ALLOCATE] Control control::import;
    Time        "time"       SCRIPT () [] [MODIFY] Machine control::time;
    Wait        "wait"       SCRIPT (seconds = ONE) [] [MODIFY] Control control::wait;
    Yield       "yield"      SCRIPT () [] [MODIFY] Control control::yield_now;
    DateStr     "_dateStr"   SCRIPT (date = Null, format = Text(dates::DEFAULT_FORMAT)) [] [MODIFY ALLOCATE] Machine dates::date_str;
    DateVal     "_dateVal"   SCRIPT (dateStr = Null) [] [MODIFY ALLOCATE] Machine dates::date_val;
}

const _: () = {
    assert!(SIGNATURES.len() <= 1 << u8::BITS, "an id is one byte");
    let mut row = 0;
    while row < SIGNATURES.len() {
        assert!(SIGNATURES[row].parameters.len() <= MAX_INTRINSIC_ARITY);
        row += 1;
    }
};

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vm::mini::value::RESERVED_KEYS;

    #[test]
    fn the_methods_of_maps_are_reserved_keys() {
        for signature in SIGNATURES
            .iter()
            .filter(|it| it.method_of.contains(&Receiver::Map))
        {
            assert!(
                RESERVED_KEYS.contains(&signature.name),
                "{}",
                signature.name
            );
        }
    }

    #[test]
    fn the_base_set_keeps_its_twelve_intrinsics() {
        let rows = SIGNATURES
            .iter()
            .zip(FUNCTIONS)
            .filter(|(it, _)| it.sets.contains(Sets::BASE));
        let names: Vec<_> = rows
            .inspect(|(it, body)| assert!(it.arity() <= 2 && matches!(body, Body::Plain(_))))
            .map(|(signature, _)| signature.name)
            .collect();
        assert_eq!(
            names.join(" "),
            "print input val str abs floor sqrt len hasIndex indexes pop remove"
        );
    }
}
