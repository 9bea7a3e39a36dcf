//! Functions, values and maps that a host defines once, for any number of instances.

use std::fmt;
use std::sync::{Arc, OnceLock};

use indexmap::IndexMap;

use super::function::signature;
use super::{Caller, Handle, SharedFn};
use crate::runtime::error::RunError;
use crate::runtime::host::{Binding, Definition};
use crate::runtime::value::Value;

pub(super) type SharedBody<T> =
    Arc<dyn Fn(&str, &mut Caller<'_, T>, &mut [Value]) -> Result<Value, RunError> + Send + Sync>;

/// Names that a host offers its scripts, as MiniScript offers its intrinsics: a variable of the same name
/// hides one. [`Instance::bind`](crate::Instance::bind) gives them to an instance, at a cost that does not depend on how many
/// they are. `T` is the host's state. Cheap to clone.
///
/// Assembly programs can call the functions that are in no map, without their defaults.
///
/// ```
/// use tierup::{Bindings, Engine, Source};
///
/// let mut dice = Bindings::new();
/// dice.value("sides", 6);
/// dice.function("best", |sides: u32, count: u32| sides * count)
///     .parameter("sides")
///     .parameter_or("count", 1);
/// let mut game = Bindings::new();
/// game.map("dice", dice);
///
/// let source = Source::miniscript("print dice.best(dice.sides); print @dice.best");
/// let mut script = Engine::default().compile(source)?.instantiate();
/// script.bind(&game).finish()?;
/// assert_eq!(script.take_output(), "6\nFUNCTION(sides, count=1)\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Bindings<T = ()>(Arc<Table<T>>);

struct Table<T> {
    /// The members of its maps lie here too. A function has a body.
    entries: Vec<(Binding, Option<SharedBody<T>>)>,
    names: IndexMap<Box<str>, Named<T>, foldhash::fast::RandomState>,
    on_assign: Option<u32>,
}

enum Named<T> {
    /// An index into the entries.
    Entry(u32),
    Lazy(Arc<LazyMap<T>>),
}

struct LazyMap<T> {
    make_members: Box<dyn Fn() -> Bindings<T> + Send + Sync>,
    /// A table that has only this map, as its last entry.
    made: OnceLock<Bindings<T>>,
}

/// Where a binding is stored. Most are in table 0. Each lazy map has a table of its own, whose number is one more than
/// the position of its name in [`Table::names`].
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub table: u32,
    pub index: u32,
}

impl<T> Bindings<T> {
    /// No names yet.
    pub fn new() -> Self {
        Self(Arc::new(Table {
            entries: Vec::new(),
            names: IndexMap::default(),
            on_assign: None,
        }))
    }

    /// Defines a function. Its parameters have no names, and null as their default, until the result of
    /// this gives them others.
    pub fn function<Signature>(
        &mut self,
        name: &str,
        function: impl SharedFn<T, Signature>,
    ) -> Parameters<'_> {
        let table = Arc::make_mut(&mut self.0);
        let index = table.add_function(name, function);
        table.names.insert(name.into(), Named::Entry(index));
        Parameters(&mut table.entries[index as usize].0)
    }

    /// Defines a value. Each instance gets a copy of its own, when it first reads the name.
    pub fn value(&mut self, name: &str, value: impl Into<Value>) -> &mut Self {
        let table = Arc::make_mut(&mut self.0);
        let index = table.add(name, Definition::Value(value.into()), None);
        table.names.insert(name.into(), Named::Entry(index));
        self
    }

    /// Defines a map with these members: a module, or a class for [`Handle::new_object`]. Each instance gets
    /// a map of its own, when it first reads the name.
    pub fn map(&mut self, name: &str, members: Self) -> &mut Self {
        let (table, inner) = (Arc::make_mut(&mut self.0), members.without_lazy_maps());
        let offset = table.entries.len() as u32;
        for (
            Binding {
                name: member,
                mut definition,
            },
            body,
        ) in inner.entries
        {
            if let Definition::Map { members, on_assign } = &mut definition {
                for index in members.iter_mut().map(|(_, index)| index).chain(on_assign) {
                    *index += offset;
                }
            }
            table.add(&format!("{name}.{member}"), definition, body);
        }
        let members = inner.names.into_iter().map(|(key, named)| match named {
            Named::Entry(index) => (key, index + offset),
            Named::Lazy(_) => unreachable!("the lazy maps have been made"),
        });
        let definition = Definition::Map {
            members: members.collect(),
            on_assign: inner.on_assign.map(|index| index + offset),
        };
        let index = table.add(name, definition, None);
        table.names.insert(name.into(), Named::Entry(index));
        self
    }

    /// As [`map`](Self::map), but the members are made only once a script reads the name. That shortens the start of a
    /// process that offers large modules.
    pub fn lazy_map(
        &mut self,
        name: &str,
        members: impl Fn() -> Self + Send + Sync + 'static,
    ) -> &mut Self {
        let lazy = LazyMap {
            make_members: Box::new(members),
            made: OnceLock::new(),
        };
        Arc::make_mut(&mut self.0)
            .names
            .insert(name.into(), Named::Lazy(Arc::new(lazy)));
        self
    }

    fn without_lazy_maps(mut self) -> Table<T> {
        let lazy_maps = self.0.names.iter().filter_map(|(name, named)| match named {
            Named::Lazy(lazy) => Some((name.clone(), (lazy.make_members)())),
            Named::Entry(_) => None,
        });
        for (name, members) in Vec::from_iter(lazy_maps) {
            self.map(&name, members);
        }
        Arc::unwrap_or_clone(self.0)
    }

    /// For bindings that become a [`map`](Self::map): has `decide` called before each `map.key = value` and
    /// `map[key] = value`. It gets the key and the value, where `None` is null, and says whether the map
    /// is to store them. An error fails the script. Other changes, such as `remove`, are not reported.
    pub fn on_assign<F>(&mut self, decide: F) -> &mut Self
    where
        F: Fn(
                &mut Caller<'_, T>,
                Option<Handle>,
                Option<Handle>,
            ) -> Result<bool, Box<dyn std::error::Error + Send + Sync>>
            + Send
            + Sync
            + 'static,
    {
        let table = Arc::make_mut(&mut self.0);
        table.on_assign = Some(table.add_function("assign", decide));
        self
    }

    /// The names that are defined, without those inside maps.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.names.keys().map(|name| &**name)
    }

    pub(super) fn place_of(&self, name: &str) -> Option<Place> {
        Some(match self.0.names.get_full(name)? {
            (_, _, &Named::Entry(index)) => Place { table: 0, index },
            (number, ..) => {
                let table = number as u32 + 1;
                let index = self.table(table).entries.len() as u32 - 1;
                Place { table, index }
            }
        })
    }

    fn table(&self, number: u32) -> &Table<T> {
        let named = number
            .checked_sub(1)
            .and_then(|at| self.0.names.get_index(at as usize));
        let Some((name, Named::Lazy(lazy))) = named else {
            return &self.0;
        };
        let make = || {
            let mut holder = Self::new();
            holder.map(name, (lazy.make_members)());
            holder
        };
        &lazy.made.get_or_init(make).0
    }

    pub(super) fn entry(&self, place: Place) -> &(Binding, Option<SharedBody<T>>) {
        &self.table(place.table).entries[place.index as usize]
    }
}

impl<T> Table<T> {
    fn add(&mut self, name: &str, definition: Definition, body: Option<SharedBody<T>>) -> u32 {
        let name = name.into();
        self.entries.push((Binding { name, definition }, body));
        self.entries.len() as u32 - 1
    }

    fn add_function<Signature, F: SharedFn<T, Signature>>(
        &mut self,
        name: &str,
        function: F,
    ) -> u32 {
        let definition = Definition::Function {
            signature: signature(F::COPIED_LEVELS),
            parameters: Vec::new(),
        };
        let body: SharedBody<T> =
            Arc::new(move |name, caller, arguments| function.invoke(name, caller, arguments));
        self.add(name, definition, Some(body))
    }
}

impl<T> Clone for Named<T> {
    fn clone(&self) -> Self {
        match self {
            Self::Entry(index) => Self::Entry(*index),
            Self::Lazy(lazy) => Self::Lazy(Arc::clone(lazy)),
        }
    }
}

impl<T> Clone for Table<T> {
    fn clone(&self) -> Self {
        Self {
            entries: self.entries.clone(),
            names: self.names.clone(),
            on_assign: self.on_assign,
        }
    }
}

impl<T> Clone for Bindings<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T> Default for Bindings<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for Bindings<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.names()).finish()
    }
}

/// Names the parameters of a function in [`Bindings`], from the first one on.
#[derive(Debug)]
pub struct Parameters<'a>(&'a mut Binding);

impl Parameters<'_> {
    /// Names the next parameter. If the first is named `self`, it takes the object of a dot call.
    ///
    /// # Panics
    /// If the function has no more parameters.
    #[track_caller]
    pub fn parameter(self, name: &str) -> Self {
        self.parameter_or(name, Value::Null)
    }

    /// The same, with the value that it has if a call leaves it out.
    ///
    /// # Panics
    /// If the function has no more parameters.
    #[track_caller]
    pub fn parameter_or(self, name: &str, default: impl Into<Value>) -> Self {
        if let Definition::Function {
            signature,
            parameters,
        } = &mut self.0.definition
        {
            assert!(
                parameters.len() < signature.arity,
                "`{}` has no parameter left to name `{name}`",
                self.0.name
            );
            parameters.push((name.into(), default.into()));
        }
        self
    }
}
