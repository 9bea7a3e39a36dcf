//! What compiled code knows about a value, which also decides how it holds that value.

use cranelift_codegen::ir;

use super::seen::{MAX_INT, Seen};
use crate::vm::mini::value::{Kind, Tag, Value};

/// The integers from `min` to `max`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Interval {
    pub min: i64,
    pub max: i64,
}

impl Interval {
    pub const SMALL: Self = Self::new(0, i32::MAX as i64);
    pub const SIGNED: Self = Self::new(i32::MIN as i64, i32::MAX as i64);
    pub const FULL: Self = Self::new(-MAX_INT, MAX_INT);

    pub const fn new(min: i64, max: i64) -> Self {
        Self { min, max }
    }

    /// The interval that compiled code checks for, given the classes of integers that were seen.
    pub fn covering(seen: Seen) -> Self {
        match seen {
            _ if seen.only(Seen::SMALL) => Self::SMALL,
            _ if seen.only(Seen::SMALL | Seen::NEGATIVE) => Self::SIGNED,
            _ if seen.only(Seen::SMALL | Seen::LARGE) => Self::new(0, MAX_INT),
            _ => Self::FULL,
        }
    }

    pub fn contains(self, number: i64) -> bool {
        (self.min..=self.max).contains(&number)
    }

    pub fn within(self, outer: Self) -> bool {
        outer.contains(self.min) && outer.contains(self.max)
    }

    pub fn union(self, other: Self) -> Self {
        Self::new(self.min.min(other.min), self.max.max(other.max))
    }

    /// `None` if nothing is left.
    pub fn clamp(self, min: i64, max: i64) -> Option<Self> {
        Some(Self::new(self.min.max(min), self.max.min(max))).filter(|it| it.min <= it.max)
    }

    /// Bounds that do not fit in an `i64` saturate.
    pub fn combine(self, other: Self, operation: fn(i64, i64) -> i64) -> Self {
        let corners = [self.min, self.max]
            .into_iter()
            .flat_map(|a| [other.min, other.max].map(|b| operation(a, b)));
        corners.fold(Self::new(i64::MAX, i64::MIN), |so_far, corner| {
            so_far.union(Self::new(corner, corner))
        })
    }

    /// Moves each bound out to one of a few steps, so that the types of a loop settle in a few passes.
    fn widened(self) -> Self {
        let min = [0, Self::SIGNED.min]
            .into_iter()
            .find(|&step| step <= self.min)
            .unwrap_or(-MAX_INT);
        Self::new(
            min,
            if self.max <= Self::SMALL.max {
                Self::SMALL.max
            } else {
                MAX_INT
            },
        )
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Ty {
    /// Not held at all.
    Const(Value),
    /// A whole number other than -0, within [`Interval::FULL`], as an `i64`.
    Int(Interval),
    /// Any number, as an `f64`.
    Float,
    /// The address of such an object.
    Object(Tag),
    /// The globals, which are not held either.
    Globals,
    /// A boxed value.
    Any,
    /// The first word of a frame's bindings, with the bits that must be set and those that may be.
    /// It is held only if those differ.
    Bound { must: u64, may: u64 },
}

impl Ty {
    /// The type to expect of a value that was seen in these classes.
    pub fn expecting(seen: Seen) -> Self {
        match seen.object() {
            Some(tag) => Self::Object(tag),
            None if seen.only(Seen::INTS) => Self::Int(Interval::covering(seen)),
            None if seen.only(Seen::NUMBERS) => Self::Float,
            None if seen.only(Seen::NULL) => Self::Const(Value::NULL),
            None => Self::Any,
        }
    }

    pub fn interval(self) -> Option<Interval> {
        match self {
            Self::Int(interval) => Some(interval),
            Self::Const(value) if Seen::of(value).only(Seen::INTS) => Some(Interval::new(
                value.as_double() as i64,
                value.as_double() as i64,
            )),
            _ => None,
        }
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Int(_) | Self::Float)
            || matches!(self, Self::Const(value) if value.number().is_some())
    }

    pub fn object(self) -> Option<Tag> {
        match self {
            Self::Object(tag) => Some(tag),
            Self::Globals => Some(Tag::Map),
            Self::Const(value) => matches!(value.kind(), Kind::String(_)).then_some(Tag::String),
            _ => None,
        }
    }

    /// The classes that a value of this type can be in, narrowed to those that were `seen`. If none of
    /// them was, the observation is out of date, and is ignored.
    pub fn narrow(self, seen: Seen) -> Seen {
        let possible = match (self, self.object()) {
            (Self::Const(value), _) => Seen::of(value),
            (Self::Int(interval), _) if interval.within(Interval::SMALL) => Seen::SMALL,
            (Self::Int(interval), _) if interval.min >= 0 => Seen::SMALL | Seen::LARGE,
            (Self::Int(_), _) => Seen::INTS,
            (Self::Float, _) => Seen::NUMBERS,
            (_, Some(Tag::String)) => Seen::STRING,
            (_, Some(Tag::List)) => Seen::LIST,
            (_, Some(Tag::Map)) => Seen::MAP,
            (_, Some(Tag::Function)) => Seen::FUNCTION,
            _ => Seen::ANYTHING,
        };
        if possible.any(seen) {
            possible.without(Seen::ANYTHING.without(seen))
        } else {
            possible
        }
    }

    /// The narrowest type that covers both.
    pub fn join(self, other: Self) -> Self {
        match (
            self,
            other,
            self.interval().zip(other.interval()),
            self.object(),
        ) {
            _ if self == other => self,
            (Self::Bound { must, may }, Self::Bound { must: a, may: b }, ..) => Self::Bound {
                must: must & a,
                may: may | b,
            },
            (.., Some((a, b)), _) => Self::Int(a.union(b)),
            _ if self.is_number() && other.is_number() => Self::Float,
            (.., Some(tag)) if other.object() == Some(tag) => Self::Object(tag),
            _ => Self::Any,
        }
    }

    /// As `join`, for a place that control comes back to.
    pub fn widen(self, other: Self) -> Self {
        match self.join(other) {
            Self::Int(interval) if Self::Int(interval) != self => Self::Int(interval.widened()),
            joined => joined,
        }
    }

    /// Whether a machine value of this type is also one of `other`, a type that covers it.
    pub fn is_held_as(self, other: Self) -> bool {
        std::mem::discriminant(&self) == std::mem::discriminant(&other)
    }

    /// The type of the machine value, if there is one.
    pub fn machine_type(self) -> Option<ir::Type> {
        match self {
            Self::Const(_) | Self::Globals => None,
            Self::Bound { must, may } if must == may => None,
            Self::Float => Some(ir::types::F64),
            _ => Some(ir::types::I64),
        }
    }
}

/// A value in compiled code.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Val {
    pub ty: Ty,
    /// There if the type has a machine type.
    pub held: Option<ir::Value>,
}

impl Val {
    pub const NULL: Self = Self::constant(Value::NULL);
    pub const GLOBALS: Self = Self {
        ty: Ty::Globals,
        held: None,
    };

    pub const fn constant(value: Value) -> Self {
        Self {
            ty: Ty::Const(value),
            held: None,
        }
    }

    pub fn new(ty: Ty, value: ir::Value) -> Self {
        Self {
            ty,
            held: ty.machine_type().map(|_| value),
        }
    }

    pub fn any(value: ir::Value) -> Self {
        Self::new(Ty::Any, value)
    }

    pub fn int(interval: Interval, value: ir::Value) -> Self {
        Self::new(Ty::Int(interval), value)
    }

    pub fn bound(bits: u64) -> Self {
        Self {
            ty: Ty::Bound {
                must: bits,
                may: bits,
            },
            held: None,
        }
    }

    /// The machine value, of a type that has one.
    pub fn ir(self) -> ir::Value {
        self.held.expect("the value is held")
    }

    pub fn constant_string(self) -> Option<Value> {
        match self.ty {
            Ty::Const(value) => value.string().map(|_| value),
            _ => None,
        }
    }
}
