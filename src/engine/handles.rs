//! Using a [`Handle`], and giving a script's map a Rust value.

use std::any::{Any, type_name};

use super::{Caller, FromValue, Instance};
use crate::runtime::access::{Access, Setting};
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::handle::Handle;
use crate::runtime::host_calls::Host;
use crate::runtime::machine::only_for_source;
use crate::runtime::value::Value;

/// The instance that a [`Handle`] belongs to: the [`Instance`] itself, or inside a host function its [`Caller`].
pub trait AsInstance: sealed::AsInstance {}

impl<T> AsInstance for Instance<T> {}

impl<T> AsInstance for Caller<'_, T> {}

mod sealed {
    use super::{Access, RunError, Setting};
    use crate::runtime::deadline::Deadline;

    /// A machine's values, and what they need to know of the instance.
    pub struct Parts<'a>(pub(crate) &'a mut dyn Access, pub(crate) Setting<'a>);

    /// The timeout ends when this is dropped.
    pub struct Timeout {
        pub(crate) _deadline: Option<Deadline>,
    }

    pub trait AsInstance {
        fn parts(&mut self) -> Result<Parts<'_>, RunError>;

        /// Starts the engine's timeout for long work between runs. Inside a run, it has been started.
        fn start_timeout(&self) -> Result<Timeout, RunError> {
            Ok(Timeout { _deadline: None })
        }
    }
}

use sealed::{Parts, Timeout};

fn no_handles() -> RunError {
    only_for_source("use handles")
}

impl<T> sealed::AsInstance for Instance<T> {
    fn parts(&mut self) -> Result<Parts<'_>, RunError> {
        self.check_not_poisoned()?;
        let with = Setting {
            config: &self.program.config,
            signal: &self.signal,
            catalog: self.hosts.catalog(),
        };
        Ok(Parts(self.machine.access().ok_or_else(no_handles)?, with))
    }

    fn start_timeout(&self) -> Result<Timeout, RunError> {
        let _deadline = self.keep_to(self.deadline())?;
        Ok(Timeout { _deadline })
    }
}

impl<T> sealed::AsInstance for Caller<'_, T> {
    fn parts(&mut self) -> Result<Parts<'_>, RunError> {
        let around = &mut self.around;
        let with = Setting {
            config: around.config,
            signal: around.signal,
            catalog: self.catalog,
        };
        Ok(Parts(
            around.values.as_deref_mut().ok_or_else(no_handles)?,
            with,
        ))
    }
}

fn convert<R: FromValue>(value: Value) -> Result<R, RunError> {
    R::from_value(value).map_err(|mismatch| RunError::new(ErrorKind::Type, mismatch.to_string()))
}

impl Handle {
    /// `value[key]`, which may be inherited. A key that a map lacks is `None` to an `Option`, undefined to a
    /// [`Value`], and otherwise an [`ErrorKind::Key`].
    pub fn get<R: FromValue>(
        &self,
        instance: &mut impl AsInstance,
        key: impl Into<Value>,
    ) -> Result<R, RunError> {
        let (Parts(values, with), key) = (instance.parts()?, key.into());
        match values.get(with, self, &key, R::COPIED_LEVELS)? {
            Some(value) => convert(value),
            None => R::from_value(Value::Undefined).map_err(|_| {
                let message = match key {
                    Value::String(name) => format!("the map has no key {name:?}"),
                    _ => "the map has no such key".into(),
                };
                RunError::new(ErrorKind::Key, message)
            }),
        }
    }

    /// `value[key] = item`. It is not reported to [`Bindings::on_assign`](crate::Bindings::on_assign).
    pub fn set(
        &self,
        instance: &mut impl AsInstance,
        key: impl Into<Value>,
        item: impl Into<Value>,
    ) -> Result<(), RunError> {
        let Parts(values, with) = instance.parts()?;
        values.set(with, self, &key.into(), &item.into())
    }

    /// The length of a list, a map or a string.
    pub fn len(&self, instance: &mut impl AsInstance) -> Result<usize, RunError> {
        let Parts(values, _) = instance.parts()?;
        values.len(self)
    }

    /// A copy of the value. The timeout applies.
    pub fn copy<R: FromValue>(&self, instance: &mut impl AsInstance) -> Result<R, RunError> {
        let _timeout = instance.start_timeout()?;
        let Parts(values, with) = instance.parts()?;
        convert(values.copy(with, self, R::COPIED_LEVELS)?)
    }

    /// The value as `print` shows it. The timeout applies.
    pub fn text(&self, instance: &mut impl AsInstance) -> Result<String, RunError> {
        let _timeout = instance.start_timeout()?;
        let Parts(values, with) = instance.parts()?;
        values.text(with, self)
    }

    /// Makes a host object: a map that inherits from `class`, with a Rust value [attached](Self::attach).
    /// `class` names a [`Bindings::map`](crate::Bindings::map) of the instance.
    ///
    /// ```
    /// use tierup::{Bindings, Caller, Engine, Handle, Source};
    ///
    /// struct Counter(u32);
    ///
    /// let mut class = Bindings::new();
    /// let next = |caller: &mut Caller, this: Handle| {
    ///     this.object(caller).map(|Counter(count)| {
    ///         *count += 1;
    ///         *count
    ///     })
    /// };
    /// class.function("next", next).parameter("self");
    /// let mut bindings = Bindings::new();
    /// bindings.map("Counter", class);
    /// bindings.function("counter", |caller: &mut Caller| Handle::new_object(caller, "Counter", Counter(0)));
    ///
    /// let source = Source::miniscript("c = counter; c.next; print [c.next, c isa Counter]");
    /// let mut script = Engine::default().compile(source)?.instantiate();
    /// script.bind(&bindings).finish()?;
    /// assert_eq!(script.take_output(), "[2, 1]\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn new_object(
        instance: &mut impl AsInstance,
        class: &str,
        object: impl Any + Send,
    ) -> Result<Self, RunError> {
        let Parts(values, with) = instance.parts()?;
        let map = values.new_child(with, class)?;
        values.attach(with, &map, Box::new(object))?;
        Ok(map)
    }

    /// Gives a map a Rust value, under the key `_handle`. The value is dropped when the collector finds that
    /// nothing reaches it, or with the instance. Handles that it holds count as the host's, so one that
    /// leads back to the map keeps both alive.
    pub fn attach(
        &self,
        instance: &mut impl AsInstance,
        object: impl Any + Send,
    ) -> Result<(), RunError> {
        let Parts(values, with) = instance.parts()?;
        values.attach(with, self, Box::new(object))
    }

    /// The Rust value of this map, or of its nearest parent that has one. It is an [`ErrorKind::Type`] if there
    /// is none, or it is no `O`.
    pub fn object<'i, O: Any>(
        &self,
        instance: &'i mut impl AsInstance,
    ) -> Result<&'i mut O, RunError> {
        let Parts(values, _) = instance.parts()?;
        let object = values.object(self)?;
        object
            .and_then(|object| object.downcast_mut())
            .ok_or_else(|| {
                let path = type_name::<O>().split('<').next().unwrap_or_default();
                let name = path.rsplit(':').next().unwrap_or_default();
                RunError::new(
                    ErrorKind::Type,
                    format!("this {} is not the host's `{name}`", self.type_name()),
                )
            })
    }

    /// Says how many bytes the [`object`](Self::object) owns, which then count against the memory limit. Call it
    /// before the object grows: if there is no room, it fails and the earlier figure stands.
    pub fn set_object_size(
        &self,
        instance: &mut impl AsInstance,
        bytes: usize,
    ) -> Result<(), RunError> {
        let Parts(values, _) = instance.parts()?;
        values.set_object_size(self, bytes)
    }
}

impl<T> Instance<T> {
    /// For a console: the names that can follow `path`, sorted. With `["hero", "bag"]` they are the members of
    /// `hero.bag`, inherited ones too, and with no path the globals, the host's names and the intrinsics. No function
    /// of the script or the host is called, so a path through one has no completions.
    pub fn completions(&mut self, path: &[&str]) -> Vec<String> {
        let names = sealed::AsInstance::parts(self)
            .and_then(|Parts(values, with)| values.completions(with, path));
        names.unwrap_or_default()
    }
}
