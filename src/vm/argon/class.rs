//! The classes, and how attributes are found. There is one level of inheritance: all from `object`.

use super::builtins::{self as members, Builtin, Env, LOG};
use super::module::Module;
use super::value::{Id, Method, Value, excerpt};
use crate::runtime::error::{ErrorKind, RunError};

pub(super) struct Class {
    pub name: &'static str,
    members: &'static [&'static Builtin],
}

pub(super) static OBJECT: Class = Class {
    name: "object",
    members: &members::OF_OBJECT,
};
pub(super) static TYPE: Class = Class {
    name: "type",
    members: &members::OF_TYPE,
};
pub(super) static NUMBER: Class = Class {
    name: "number",
    members: &members::OF_NUMBER,
};
pub(super) static STRING: Class = Class {
    name: "string",
    members: &members::OF_STRING,
};
pub(super) static BOOLEAN: Class = Class {
    name: "boolean",
    members: &members::OF_BOOLEAN,
};
pub(super) static NULL_TYPE: Class = Class {
    name: "null_type",
    members: &members::OF_NULL,
};
static FUNCTION: Class = Class {
    name: "function",
    members: &[],
};
static METHOD: Class = Class {
    name: "method",
    members: &[],
};

impl PartialEq for Class {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Class {
    fn own_member(&self, name: &[u8]) -> Option<&'static Builtin> {
        self.members
            .iter()
            .copied()
            .find(|member| member.name.as_bytes() == name)
    }

    /// Its own member, or else the one that it inherits.
    pub fn member(&self, name: &[u8]) -> Option<&'static Builtin> {
        self.own_member(name).or_else(|| OBJECT.own_member(name))
    }
}

impl Value {
    pub fn class(self) -> &'static Class {
        match self {
            Self::Null => &NULL_TYPE,
            Self::False | Self::True => &BOOLEAN,
            Self::Integer(_) | Self::Ratio(_) => &NUMBER,
            Self::String(_) => &STRING,
            Self::Closure(_) | Self::Builtin(_) => &FUNCTION,
            Self::Method(_) => &METHOD,
            Self::Class(_) | Self::Terminal => &TYPE,
            Self::Blank(_) => &OBJECT,
        }
    }

    /// The `__name__` of a class, a function or a method.
    pub fn own_name(self, module: &Module) -> Option<&[u8]> {
        match self {
            Self::Class(class) => Some(class.name.as_bytes()),
            Self::Closure(closure) => module.bodies[closure.body as usize]
                .name
                .map(|name| module.text(name)),
            Self::Builtin(builtin) => Some(builtin.name.as_bytes()),
            Self::Method(method) => Some(method.function.name.as_bytes()),
            _ => None,
        }
    }

    /// Its `__name__`: its own, or else its class's.
    pub fn name(self, module: &Module) -> &[u8] {
        self.own_name(module)
            .unwrap_or(self.class().name.as_bytes())
    }
}

impl Env<'_, '_> {
    /// An own field comes as it is. A member of the value's class comes bound to the value.
    pub fn attribute(&mut self, value: Value, name: &[u8]) -> Result<Value, RunError> {
        let own = match (value, name) {
            (_, b"__class__") => Some(Value::Class(value.class())),
            (_, b"__base__") => Some(Value::Class(&OBJECT)),
            (_, b"__name__") => Some(Value::string(self.heap, value.name(self.module))?),
            (Value::Method(method), b"__binding__") => Some(method.binding),
            (Value::Method(method), b"__function__") => Some(Value::Builtin(method.function)),
            (Value::Terminal, b"log") => Some(Value::Builtin(&LOG)),
            (Value::Terminal, b"__init__") => Some(Value::Null),
            (Value::Class(class), _) => class.own_member(name).map(Value::Builtin),
            _ => None,
        };
        if let Some(own) = own {
            return Ok(own);
        }
        let function = value
            .class()
            .member(name)
            .ok_or_else(|| no_attribute(value, &excerpt(name)))?;
        Ok(Value::Method(self.heap.alloc(Method {
            binding: value,
            function,
            id: Id::default(),
        })?))
    }
}

pub(super) fn no_attribute(value: Value, name: &str) -> RunError {
    RunError::new(
        ErrorKind::Runtime,
        format!("'{}' object has no attribute '{name}'", value.class().name),
    )
}
