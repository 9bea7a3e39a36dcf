//! Values that read no variable.

use super::plan::{Kind, MIN_LENGTH};
use super::writer::Writer;

/// Numbers at the edges of what compiled code may assume.
const EDGES: &[&str] = &[
    "0.5",
    "(-0)",
    "(0 / 0)",
    "0",
    "(-1)",
    "(-2.5)",
    "0.1",
    "65536",
    "46341",
    "2147483647",
    "2147483648",
    "(-2147483648)",
    "(-2147483649)",
    "4294967295",
    "4294967296",
    "9007199254740991",
    "9007199254740992",
    "(-9007199254740992)",
    "9223372036854775808",
    "1e-7",
    "1e308",
    "(1 / 0)",
    "(-1 / 0)",
];

/// The first few are mistaken for integers in the most ways, so they are picked more often.
const COMMON_EDGES: usize = 3;

const ASCII: &[&str] = &[
    r#""abc""#,
    r#""one two""#,
    r#""12.5""#,
    r#""a,b,,c""#,
    r#""Say ""hi""""#,
];

/// The last is long enough for a string to keep an index of its characters.
const UNICODE: &[&str] = &[r#""né€""#, r#""日本語""#, r#""a😀b ß""#, r#"("añb" * 60)"#];

impl Writer<'_> {
    pub fn small_number(&mut self) -> String {
        match self.choices.weighted(&[(16, 0), (2, 1), (1, 2), (1, 3)]) {
            0 => self.choices.within(1..=9).to_string(),
            1 => format!("(-{})", self.choices.within(1..=9)),
            2 => "0".into(),
            _ => format!("{}.25", self.choices.below(4)),
        }
    }

    /// A number that no other place holds.
    pub fn distinct_number(&mut self) -> String {
        (10 + self.serial()).to_string()
    }

    pub fn edge_number(&mut self) -> String {
        let count = if self.choices.chance(30) {
            COMMON_EDGES
        } else {
            EDGES.len()
        };
        self.choices.pick(&EDGES[..count]).into()
    }

    pub fn unicode_text(&mut self) -> String {
        self.choices.pick(UNICODE).into()
    }

    /// A scalar that a hot site is unlikely to have met.
    pub fn odd_scalar(&mut self) -> String {
        match self.choices.below(4) {
            0 => "null".into(),
            1 => self.choices.pick(&[r#""7""#, r#""""#, r#""é""#]).into(),
            2 => self.constant(Kind::Text),
            _ => self.edge_number(),
        }
    }

    /// Any but an object can be a parameter's default.
    pub fn constant(&mut self, kind: Kind) -> String {
        match kind {
            Kind::Number | Kind::Scalar | Kind::Any => self.distinct_number(),
            Kind::Text => self.choices.pick(ASCII).into(),
            Kind::List => self.list_of(Self::small_number),
            Kind::Record => self.record_of(Self::constant),
            Kind::Object => format!("(new {})", self.class()),
        }
    }

    pub fn list_of(&mut self, mut item: impl FnMut(&mut Self) -> String) -> String {
        let length = self.choices.within(MIN_LENGTH..=MIN_LENGTH + 2);
        let items: Vec<_> = (0..length).map(|_| item(self)).collect();
        format!("[{}]", items.join(", "))
    }

    /// A literal with every field, in one of several orders.
    pub fn record_of(&mut self, value: fn(&mut Self, Kind) -> String) -> String {
        let mut entries = Vec::new();
        for (name, kind) in self.plan.fields.clone() {
            entries.push(format!(r#""{name}": {}"#, value(self, kind)));
        }
        if self.choices.chance(25) {
            // A key that is no string makes a dictionary, and one that is repeated keeps its last value.
            let key = self.choices.pick(&[r#""z""#, "1", r#""a""#]);
            entries.push(format!("{key}: 0"));
        }
        if self.choices.chance(25) {
            entries.reverse();
        }
        format!("{{{}}}", entries.join(", "))
    }
}
