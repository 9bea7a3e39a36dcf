//! The built-in functions of `CALLFN`.

use crate::runtime::error::RunError;
use crate::runtime::host::Reply;
use crate::runtime::value::Value as HostValue;
use crate::vm::mini::exec::{Run, position, type_error};
use crate::vm::mini::value::{Kind, List, Str, Value, View, parse_number};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Intrinsic {
    Print,
    Input,
    Val,
    Remove,
    Len,
    Str,
    Abs,
    Floor,
    Sqrt,
    HasIndex,
    Indexes,
    Pop,
}

impl Intrinsic {
    pub const ALL: [(&str, Self); 12] = [
        ("print", Self::Print),
        ("input", Self::Input),
        ("val", Self::Val),
        ("remove", Self::Remove),
        ("len", Self::Len),
        ("str", Self::Str),
        ("abs", Self::Abs),
        ("floor", Self::Floor),
        ("sqrt", Self::Sqrt),
        ("hasIndex", Self::HasIndex),
        ("indexes", Self::Indexes),
        ("pop", Self::Pop),
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL
            .iter()
            .find(|(known, _)| *known == name)
            .map(|&(_, intrinsic)| intrinsic)
    }

    pub fn arity(self) -> usize {
        1 + usize::from(matches!(self, Self::Remove | Self::HasIndex))
    }
}

impl Run<'_, '_> {
    /// `b` is looked at only by the intrinsics that take two arguments.
    #[inline]
    pub fn intrinsic(
        &mut self,
        intrinsic: Intrinsic,
        a: Value,
        b: Value,
    ) -> Result<Value, RunError> {
        let (view, number) = (self.view(), a.number().unwrap_or(0.0));
        Ok(match (intrinsic, a.kind()) {
            (Intrinsic::Abs, _) => number.abs().into(),
            (Intrinsic::Floor, _) => number.floor().into(),
            (Intrinsic::Sqrt, _) => number.sqrt().into(),

            (Intrinsic::Len, Kind::String(string)) => string.chars().into(),
            (Intrinsic::Len, Kind::List(list)) => list.len().into(),
            (Intrinsic::Len, Kind::Map(map)) => view.len(map).into(),

            (Intrinsic::HasIndex, Kind::String(string)) => {
                position(b, string.chars()).is_some().into()
            }
            (Intrinsic::HasIndex, Kind::List(list)) => position(b, list.len()).is_some().into(),
            (Intrinsic::HasIndex, Kind::Map(map)) => view.find(map, b)?.is_some().into(),

            (Intrinsic::Indexes, Kind::String(string)) => self.range(string.chars())?,
            (Intrinsic::Indexes, Kind::List(list)) => self.range(list.len())?,
            (Intrinsic::Indexes, Kind::Map(map)) => {
                let view = View::new(self.code, &self.state.stack, self.cx.signal);
                List::collect(
                    &mut self.state.heap,
                    view.len(map),
                    view.entries(&map).map(|entry| entry.key),
                )?
                .into()
            }

            (Intrinsic::Pop, Kind::List(list)) => list.pop().unwrap_or(Value::NULL),
            (Intrinsic::Pop, Kind::Map(map)) => {
                let variable = view.variables(&map).next();
                match (variable, map.first()) {
                    (Some(variable), _) => {
                        self.remove_key(map, variable.key).map(|_| variable.key)?
                    }
                    (None, Some(first)) => map.remove(first, &view).key,
                    (None, None) => Value::NULL,
                }
            }

            (Intrinsic::Remove, Kind::List(list)) => position(b, list.len())
                .map(|at| list.remove(at))
                .is_some()
                .into(),
            (Intrinsic::Remove, Kind::Map(map)) => self.remove_key(map, b)?.into(),
            (Intrinsic::Remove, _) => {
                return Err(type_error(format!("cannot remove from {}", a.type_name())));
            }

            (Intrinsic::Val, Kind::Number(_)) | (Intrinsic::Str, Kind::String(_)) => a,
            (Intrinsic::Val, Kind::String(string)) => Value::foreign(parse_number(string.text())),
            (Intrinsic::Str, Kind::Null) => Str::alloc(&mut self.state.heap, "")?,
            (Intrinsic::Str, _) => {
                self.with_text(a, |run, text| Ok(Str::alloc(&mut run.state.heap, text)?))?
            }

            (Intrinsic::Print, _) => {
                self.with_text(a, |run, text| run.call_out(|run| run.print(text)))?
                    .0
            }
            (Intrinsic::Input, Kind::Null) => self.call_out(|run| run.input(""))?.0,
            (Intrinsic::Input, _) => {
                self.with_text(a, |run, prompt| run.call_out(|run| run.input(prompt)))?
                    .0
            }

            (
                Intrinsic::Len
                | Intrinsic::HasIndex
                | Intrinsic::Indexes
                | Intrinsic::Pop
                | Intrinsic::Val,
                _,
            ) => Value::NULL,
        })
    }

    fn range(&mut self, len: usize) -> Result<Value, RunError> {
        Ok(List::collect(&mut self.state.heap, len, (0..len).map(Value::from))?.into())
    }

    fn print(&mut self, text: &str) -> Result<Reply, RunError> {
        self.cx.io.write(text.as_bytes())?;
        self.cx.io.write(b"\n")?;
        Ok(Reply {
            value: HostValue::Null,
            pause: false,
        })
    }

    fn input(&mut self, prompt: &str) -> Result<Reply, RunError> {
        self.cx.io.write(prompt.as_bytes())?;
        Ok(Reply {
            value: self
                .cx
                .io
                .read_line()?
                .map_or(HostValue::Null, HostValue::String),
            pause: false,
        })
    }
}
