//! Values, and the objects on the heap.

use std::cell::{Cell, RefCell};

use dashu_ratio::RBig;

use super::builtins::Builtin;
use super::class::Class;
use super::number;
use super::scope::Scope;
use super::string::Text;
use crate::runtime::heap::{Gc, Heap, OutOfMemory, Trace, Tracer};

/// Messages quote at most this many bytes of a name or a string.
const MAX_EXCERPT_BYTES: usize = 100;

/// Every payload is one word, so that a value travels in two machine registers.
#[derive(Clone, Copy)]
pub(super) enum Value {
    Null,
    False,
    True,
    Integer(i64),
    /// Any number that is not an `Integer`.
    Ratio(Gc<Ratio>),
    String(Gc<Str>),
    Closure(Gc<Closure>),
    Builtin(&'static Builtin),
    Method(Gc<Method>),
    Class(&'static Class),
    /// The object `term`.
    Terminal,
    /// An instance of the class `object`.
    Blank(Gc<Blank>),
}

impl Value {
    pub fn number(heap: &mut Heap, number: RBig) -> Result<Self, OutOfMemory> {
        match i64::try_from(number.numerator()) {
            Ok(integer) if number.is_int() => Ok(Self::Integer(integer)),
            _ => heap.alloc(Ratio(number)).map(Self::Ratio),
        }
    }

    pub fn string(heap: &mut Heap, bytes: impl Into<Box<[u8]>>) -> Result<Self, OutOfMemory> {
        Self::of_text(heap, Text::Own(bytes.into()))
    }

    pub fn of_text(heap: &mut Heap, text: Text) -> Result<Self, OutOfMemory> {
        heap.alloc(Str {
            text: RefCell::new(text),
            id: Id::default(),
        })
        .map(Self::String)
    }

    pub fn to_rational(self) -> Option<RBig> {
        match self {
            Self::Integer(integer) => Some(integer.into()),
            Self::Ratio(ratio) => Some(ratio.0.clone()),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn is_truthy(self) -> bool {
        match self {
            Self::Null | Self::False | Self::Integer(0) => false,
            Self::String(string) => string.text.borrow().len() > 0,
            _ => true,
        }
    }

    pub fn mark(self, tracer: &mut Tracer) {
        match self {
            Self::Ratio(ratio) => tracer.mark(ratio),
            Self::String(string) => {
                tracer.mark(string);
                if let Some(log) = string.text.borrow().log() {
                    tracer.mark(log);
                }
            }
            Self::Closure(closure) => tracer.mark(closure),
            Self::Method(method) => tracer.mark(method),
            Self::Blank(blank) => tracer.mark(blank),
            _ => {}
        }
    }
}

impl From<bool> for Value {
    #[inline(always)]
    fn from(truth: bool) -> Self {
        if truth { Self::True } else { Self::False }
    }
}

/// Bytes as text for a message.
pub(super) fn excerpt(bytes: &[u8]) -> String {
    let shown = &bytes[..bytes.len().min(MAX_EXCERPT_BYTES)];
    String::from_utf8_lossy(shown).into_owned() + if shown.len() < bytes.len() { "..." } else { "" }
}

/// What `address` gives for an object. It is numbered when first asked, so it is the same in every run.
#[derive(Default)]
pub(super) struct Id(Cell<u64>);

impl Id {
    pub fn get(&self, issued: &mut u64) -> u64 {
        if self.0.get() == 0 {
            *issued += 1;
            self.0.set(*issued);
        }
        self.0.get()
    }
}

pub(super) struct Ratio(pub RBig);

impl Trace for Ratio {
    const IS_LEAF: bool = true;

    fn trace(&self, _: &mut Tracer) {}

    fn owned_bytes(&self) -> usize {
        number::size(&self.0)
    }
}

/// Any bytes. Only its `__init__` changes them.
pub(super) struct Str {
    pub text: RefCell<Text>,
    pub id: Id,
}

impl Str {
    pub fn read<R>(&self, read: impl FnOnce(&[u8]) -> R) -> R {
        self.text.borrow().read(read)
    }
}

impl Trace for Str {
    /// [`Value::mark`] marks its log.
    const IS_LEAF: bool = true;

    fn trace(&self, _: &mut Tracer) {}

    fn owned_bytes(&self) -> usize {
        self.text.borrow().owned_bytes()
    }
}

pub(super) struct Closure {
    pub body: u32,
    /// `None` is the program's scope.
    pub scope: Option<Gc<Scope>>,
    pub id: Id,
}

impl Trace for Closure {
    fn trace(&self, tracer: &mut Tracer) {
        if let Some(scope) = self.scope {
            tracer.mark(scope);
        }
    }
}

/// Programs cannot define classes, so only built-ins are ever bound.
pub(super) struct Method {
    pub binding: Value,
    pub function: &'static Builtin,
    pub id: Id,
}

impl Trace for Method {
    fn trace(&self, tracer: &mut Tracer) {
        self.binding.mark(tracer);
    }
}

pub(super) struct Blank(pub Id);

impl Trace for Blank {
    const IS_LEAF: bool = true;

    fn trace(&self, _: &mut Tracer) {}
}
