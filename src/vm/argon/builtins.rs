//! The built-in functions and the classes' members. One that fails has changed nothing.

use dashu_ratio::RBig;
use xxhash_rust::xxh3::xxh3_64;

use super::class::{BOOLEAN, Class, NULL_TYPE, NUMBER, OBJECT, STRING, TYPE, no_attribute};
use super::module::Module;
use super::number::{self, Decimal, compute};
use super::string::Text;
use super::value::{Blank, Id, Value, excerpt};
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::heap::{Heap, OutOfMemory};
use crate::runtime::machine::Context;

/// The most digits that text may turn into. Its exponent could otherwise ask for hours of work.
const MAX_PARSED_DIGITS: usize = 1_000_000;

type CallResult = Result<Value, RunError>;
type Implementation = fn(&mut Env<'_, '_>, &[Value]) -> CallResult;

pub(super) struct Builtin {
    pub name: &'static str,
    /// The class that the first argument must have.
    receiver: Option<&'static Class>,
    /// The number of arguments, the receiver included, unless any will do.
    arity: Option<usize>,
    body: Implementation,
}

const fn function(name: &'static str, arity: Option<usize>, body: Implementation) -> Builtin {
    Builtin {
        name,
        receiver: None,
        arity,
        body,
    }
}

const fn member(
    class: &'static Class,
    name: &'static str,
    arity: usize,
    body: Implementation,
) -> Builtin {
    Builtin {
        name,
        receiver: Some(class),
        arity: Some(arity),
        body,
    }
}

pub(super) static LOG: Builtin = function("log", None, log);
pub(super) static ADD: Builtin = function("add", None, |env, all| env.fold("add", "__add__", all));
pub(super) static SUBTRACT: Builtin = function("subtract", None, |env, all| {
    env.fold("subtract", "__subtract__", all)
});
pub(super) static ACCESS: Builtin = function("__get_attr__", Some(3), access);
pub(super) static CALL: Builtin = function("__call__", None, construct);

pub(super) static OF_OBJECT: [&Builtin; 6] = [
    &ACCESS,
    &function("__boolean__", Some(1), |_, _| Ok(Value::True)),
    &function("__string__", Some(1), |env, all| {
        Ok(Value::string(env.heap, label(all[0], env.module))?)
    }),
    &function("address", Some(1), address),
    &function("__new__", None, new_object),
    &function("__init__", None, init_object),
];
pub(super) static OF_TYPE: [&Builtin; 1] = [&CALL];
pub(super) static OF_NUMBER: [&Builtin; 6] = [
    &member(&NUMBER, "__add__", 2, |env, all| {
        env.arithmetic(
            all,
            "__add__ cannot perform addition between a number",
            |a, b| a + b,
        )
    }),
    &member(&NUMBER, "__subtract__", 2, |env, all| {
        env.arithmetic(
            all,
            "__subtract__ cannot perform subtraction between number",
            |a, b| a - b,
        )
    }),
    &member(&NUMBER, "__string__", 1, to_string),
    &member(&NUMBER, "__number__", 1, to_number),
    &member(&NUMBER, "__boolean__", 1, to_boolean),
    &function("__new__", Some(2), |env, all| to_number(env, &all[1..])),
];
pub(super) static OF_STRING: [&Builtin; 5] = [
    &member(&STRING, "__add__", 2, concatenate),
    &member(&STRING, "__string__", 1, |_, all| Ok(all[0])),
    &member(&STRING, "__number__", 1, to_number),
    &member(&STRING, "__boolean__", 1, to_boolean),
    &member(&STRING, "__init__", 2, init_string),
];
pub(super) static OF_BOOLEAN: [&Builtin; 4] = [
    &member(&BOOLEAN, "__string__", 1, to_string),
    &member(&BOOLEAN, "__number__", 1, to_number),
    &member(&BOOLEAN, "__boolean__", 1, to_boolean),
    &function("__new__", Some(2), |env, all| to_boolean(env, &all[1..])),
];
pub(super) static OF_NULL: [&Builtin; 3] = [
    &member(&NULL_TYPE, "__string__", 1, to_string),
    &member(&NULL_TYPE, "__number__", 1, to_number),
    &member(&NULL_TYPE, "__boolean__", 1, to_boolean),
];

/// The scope around the program's.
pub(super) fn global(name: &[u8]) -> Option<Value> {
    Some(match name {
        b"term" => Value::Terminal,
        b"add" => Value::Builtin(&ADD),
        b"subtract" => Value::Builtin(&SUBTRACT),
        b"string" => Value::Class(&STRING),
        b"number" => Value::Class(&NUMBER),
        b"boolean" => Value::Class(&BOOLEAN),
        b"type" => Value::Class(&TYPE),
        _ => return None,
    })
}

/// What a built-in may use.
pub(super) struct Env<'a, 'cx> {
    pub heap: &'a mut Heap,
    pub module: &'a Module,
    /// How many objects have been given an [`Id`].
    pub ids: &'a mut u64,
    pub cx: &'a mut Context<'cx>,
}

fn fail(message: impl Into<String>) -> RunError {
    RunError::new(ErrorKind::Runtime, message)
}

impl Env<'_, '_> {
    pub fn call(&mut self, builtin: &Builtin, arguments: &[Value]) -> CallResult {
        let (name, given) = (builtin.name, arguments.len());
        if let Some(arity) = builtin.arity.filter(|&arity| arity != given) {
            return Err(fail(format!(
                "{name} expects {arity} arguments, got {given}"
            )));
        }
        if let Some(class) = builtin
            .receiver
            .filter(|&class| class != arguments[0].class())
        {
            let message = format!(
                "{name} needs a '{}' object, not a '{}'",
                class.name,
                arguments[0].class().name
            );
            return Err(RunError::new(ErrorKind::Type, message));
        }
        (builtin.body)(self, arguments)
    }

    fn fold(&mut self, name: &str, hook: &str, arguments: &[Value]) -> CallResult {
        let (&first, rest) = arguments
            .split_first()
            .ok_or_else(|| fail(format!("{name} expects at least 1 argument, got 0")))?;
        rest.iter().try_fold(first, |total, &next| {
            self.cx.signal.spend(1)?;
            let missing = || {
                fail(format!(
                    "Object '{}' is missing {hook} method",
                    excerpt(total.name(self.module))
                ))
            };
            let member = total.class().member(hook.as_bytes()).ok_or_else(missing)?;
            (member.body)(self, &[total, next])
        })
    }

    fn arithmetic(
        &mut self,
        operands: &[Value],
        refusal: &str,
        operator: fn(RBig, RBig) -> RBig,
    ) -> CallResult {
        let (Some(a), Some(b)) = (operands[0].to_rational(), operands[1].to_rational()) else {
            return Err(fail(format!("{refusal} and {}", operands[1].class().name)));
        };
        // Integers are added in linear time.
        let cost = if a.is_int() && b.is_int() {
            0
        } else {
            number::size(&a) + number::size(&b)
        };
        Ok(Value::number(
            self.heap,
            compute(self.cx, cost, move || operator(a, b))?,
        )?)
    }

    /// Appends what the value's `__string__` gives.
    fn append_text(&self, buffer: &mut Vec<u8>, value: Value) -> Result<(), RunError> {
        match value {
            Value::String(string) => string.read(|bytes| self.append(buffer, bytes)),
            Value::Integer(integer) => {
                self.append(buffer, itoa::Buffer::new().format(integer).as_bytes())
            }
            Value::Ratio(ratio) => {
                let ratio = ratio.0.clone();
                self.append(
                    buffer,
                    compute(self.cx, number::size(&ratio), move || {
                        number::to_text(&ratio)
                    })?
                    .as_bytes(),
                )
            }
            Value::Null => self.append(buffer, b"null"),
            Value::False => self.append(buffer, b"false"),
            Value::True => self.append(buffer, b"true"),
            _ => self.append(buffer, &label(value, self.module)),
        }
    }

    /// The buffer is not charged to the heap, but never outgrows the room that is left there.
    fn append(&self, buffer: &mut Vec<u8>, bytes: &[u8]) -> Result<(), RunError> {
        if buffer.len() + bytes.len() > self.heap.room() || buffer.try_reserve(bytes.len()).is_err()
        {
            return Err(OutOfMemory.into());
        }
        for piece in self.cx.signal.pieces(0..bytes.len()) {
            buffer.extend_from_slice(&bytes[piece?]);
        }
        Ok(())
    }

    fn text(&self, values: &[Value]) -> Result<Vec<u8>, RunError> {
        let mut text = Vec::new();
        values
            .iter()
            .try_for_each(|&value| self.append_text(&mut text, value))
            .map(|()| text)
    }
}

/// The text of a value that has none of its own, as in `<function f>`.
pub(super) fn label(value: Value, module: &Module) -> Vec<u8> {
    [
        b"<",
        value.class().name.as_bytes(),
        b" ",
        value.own_name(module).unwrap_or(b"object"),
        b">",
    ]
    .concat()
}

fn log(env: &mut Env<'_, '_>, arguments: &[Value]) -> CallResult {
    let mut line = Vec::new();
    for (index, &argument) in arguments.iter().enumerate() {
        line.extend((index > 0).then_some(b' '));
        env.append_text(&mut line, argument)?;
    }
    line.push(b'\n');
    env.cx.io.write(&line).map(|()| Value::Null)
}

fn access(env: &mut Env<'_, '_>, arguments: &[Value]) -> CallResult {
    match *arguments {
        [value, Value::String(name), Value::True] => name.read(|name| env.attribute(value, name)),
        _ => Err(no_attribute(
            arguments[0],
            &excerpt(&env.text(&arguments[1..2])?),
        )),
    }
}

/// Calling a class.
fn construct(env: &mut Env<'_, '_>, arguments: &[Value]) -> CallResult {
    let class = match *arguments {
        [] => return Err(fail("__call__ expects at least 1 argument, got 0")),
        [Value::Class(class), value] if *class == TYPE => return Ok(Value::Class(value.class())),
        [Value::Class(class), ref rest @ ..] if *class == TYPE => {
            return Err(fail(format!("type expects 1 argument, got {}", rest.len())));
        }
        [Value::Class(class), ..] => class,
        [other, ..] => return Err(not_callable(other)),
    };
    let member = |name| class.member(name).expect("every class inherits it");
    let instance = env.call(member(b"__new__"), arguments)?;
    if *class == STRING {
        env.call(
            member(b"__init__"),
            &[&[instance], &arguments[1..]].concat(),
        )?;
    }
    Ok(instance)
}

pub(super) fn not_callable(value: Value) -> RunError {
    let name = if let Value::Terminal = value {
        "term"
    } else {
        value.class().name
    };
    RunError::new(ErrorKind::Type, format!("'{name}' object is not callable"))
}

fn new_object(env: &mut Env<'_, '_>, arguments: &[Value]) -> CallResult {
    match arguments.first() {
        Some(&Value::Class(class)) if *class == OBJECT => {
            Ok(Value::Blank(env.heap.alloc(Blank(Id::default()))?))
        }
        Some(&Value::Class(class)) if *class == STRING => Ok(Value::string(env.heap, [])?),
        Some(&Value::Class(class)) => Err(fail(format!("cannot create a '{}' object", class.name))),
        _ => Err(fail("__new__ expects a class as its first argument")),
    }
}

fn init_object(_: &mut Env<'_, '_>, arguments: &[Value]) -> CallResult {
    let is_number = arguments
        .first()
        .is_some_and(|receiver| *receiver.class() == NUMBER);
    if is_number {
        Err(fail("a number cannot be initialised again"))
    } else {
        Ok(Value::Null)
    }
}

fn init_string(env: &mut Env<'_, '_>, arguments: &[Value]) -> CallResult {
    if let Value::String(string) = arguments[0] {
        let text = Text::Own(env.text(&arguments[1..])?.into());
        env.heap.charge(text.owned_bytes())?;
        env.heap.release(string.text.replace(text).owned_bytes());
    }
    Ok(Value::Null)
}

fn concatenate(env: &mut Env<'_, '_>, operands: &[Value]) -> CallResult {
    let (Value::String(left), Value::String(right)) = (operands[0], operands[1]) else {
        let class = operands[1].class().name;
        return Err(fail(format!(
            "__add__ cannot perform concatenation between a string and {class}"
        )));
    };
    let joined = Text::join(env.heap, &left.text.borrow(), &right.text.borrow())?;
    Ok(Value::of_text(env.heap, joined)?)
}

/// Objects on the heap are numbered. Any other value's id comes from what it is.
fn address(env: &mut Env<'_, '_>, arguments: &[Value]) -> CallResult {
    let id = match arguments[0] {
        Value::String(string) => string.id.get(env.ids),
        Value::Closure(closure) => closure.id.get(env.ids),
        Value::Method(method) => method.id.get(env.ids),
        Value::Blank(blank) => blank.0.get(env.ids),
        _ => xxh3_64(&env.text(arguments)?),
    };
    Ok(Value::string(env.heap, format!("{id:#x}").into_bytes())?)
}

fn to_string(env: &mut Env<'_, '_>, arguments: &[Value]) -> CallResult {
    let text = env.text(arguments)?;
    Ok(Value::string(env.heap, text)?)
}

fn to_boolean(_: &mut Env<'_, '_>, arguments: &[Value]) -> CallResult {
    Ok(arguments[0].is_truthy().into())
}

fn to_number(env: &mut Env<'_, '_>, arguments: &[Value]) -> CallResult {
    let string = match arguments[0] {
        Value::Null | Value::False => return Ok(Value::Integer(0)),
        Value::True => return Ok(Value::Integer(1)),
        number @ (Value::Integer(_) | Value::Ratio(_)) => return Ok(number),
        Value::String(string) => string,
        other => {
            return Err(fail(format!(
                "cannot convert type '{}' to number",
                other.class().name
            )));
        }
    };
    let too_long = || {
        RunError::new(
            ErrorKind::Memory,
            format!("a number from text has at most {MAX_PARSED_DIGITS} digits"),
        )
    };
    let text = string.text.borrow();
    if text.len() > 2 * MAX_PARSED_DIGITS {
        return Err(too_long());
    }
    let decimal = text
        .read(Decimal::parse)
        .ok_or_else(|| fail("Unable to parse number"))?;
    if decimal.size() > MAX_PARSED_DIGITS {
        return Err(too_long());
    }
    Ok(Value::number(
        env.heap,
        compute(env.cx, decimal.size(), move || decimal.value())?,
    )?)
}
