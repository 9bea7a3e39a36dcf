//! The constants and operations that both styles of program draw from.

pub(super) const ORDINARY_NUMBERS: &[&str] = &[
    "1", "2", "3", "0", "7", "-1", "-3", "4", "10", "65537", "0.5",
];

/// The edges of the integers that compiled code uses, and what is no integer at all.
pub(super) const AWKWARD_NUMBERS: &[&str] = &[
    "0",
    "-0.0",
    "-1",
    "-7",
    "2.5",
    "-0.5",
    "2147483647",
    "2147483648",
    "-2147483648",
    "-2147483649",
    "4294967296",
    "9007199254740991",
    "9007199254740992",
    "-9007199254740992",
    "9007199254740994",
    "94906267",
    "4611686018427387904",
    "-9223372036854775808",
    "1e300",
    "inf",
    "-inf",
    "nan",
];

/// Constants that are not numbers.
pub(super) const OTHERS: &[&str] = &["null", "\"\"", "\"a\"", "\"key\"", "\"añb\"", "\"12\""];

pub(super) const ARITHMETIC: &[(u32, &str)] =
    &[(4, "ADD"), (3, "SUB"), (3, "MULT"), (3, "MOD"), (2, "DIV")];

pub(super) const COMPARISONS: &[&str] = &["LT", "LE", "EQ", "NE"];
