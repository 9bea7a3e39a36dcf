//! Rust closures as host functions, and Rust tuples as the arguments of script functions.
//!
//! The public traits here are sealed: each is a name for a hidden one that does the work.

use std::error::Error;

use super::{Caller, FromValue};
use crate::runtime::error::{ErrorKind, RunError};
use crate::runtime::host::{HostSignature, MAX_HOST_ARITY};
use crate::runtime::value::{ALL_LEVELS, Value};

/// A closure that scripts can call. It may take a `&mut` [`Caller<T>`] first, then takes up to six
/// [`FromValue`] parameters, and returns a [`HostResult`]. `Signature` is inferred.
#[diagnostic::on_unimplemented(
    note = "a host function takes an optional `&mut Caller<T>` and up to six `FromValue` parameters, all with \
            their types written out, and returns an `Into<Value>` or a `Result` of one"
)]
pub trait HostFn<T, Signature>: sealed::HostFn<T, Signature> + Send + 'static {}

impl<T, Signature, F: sealed::HostFn<T, Signature> + Send + 'static> HostFn<T, Signature> for F {}

/// A [`HostFn`] that many instances can share, since it is `Fn` and `Sync`.
#[diagnostic::on_unimplemented(
    note = "a shared host function is an `Fn` that is `Send` and `Sync`. It takes an optional `&mut Caller<T>` and up to \
            six `FromValue` parameters, all with their types written out, and returns an `Into<Value>` or a `Result` of one"
)]
pub trait SharedFn<T, Signature>: sealed::SharedFn<T, Signature> + Send + Sync + 'static {}

impl<T, Signature, F: sealed::SharedFn<T, Signature> + Send + Sync + 'static> SharedFn<T, Signature>
    for F
{
}

impl<T, Signature, F> sealed::SharedFn<T, Signature> for F
where
    for<'f> &'f F: sealed::HostFn<T, Signature>,
{
    const COPIED_LEVELS: &'static [u8] = <&F as sealed::HostFn<T, Signature>>::COPIED_LEVELS;

    #[inline]
    fn invoke(
        &self,
        name: &str,
        caller: &mut Caller<'_, T>,
        arguments: &mut [Value],
    ) -> Result<Value, RunError> {
        sealed::HostFn::invoke(&mut &*self, name, caller, arguments)
    }
}

/// The signature of a function whose parameters have these [`FromValue::COPIED_LEVELS`].
pub(super) fn signature(levels: &[u8]) -> HostSignature {
    let mut copied_levels = [ALL_LEVELS; MAX_HOST_ARITY];
    copied_levels[..levels.len()].copy_from_slice(levels);
    HostSignature {
        arity: levels.len(),
        copied_levels,
    }
}

/// What a host function returns: anything `Into<Value>`, or a `Result` of that whose error is
/// `Into<Box<dyn Error + Send + Sync>>`. An `Err` fails the script with [`ErrorKind::Host`].
pub trait HostResult: sealed::HostResult {}

impl<R: sealed::HostResult> HostResult for R {}

/// What a system call returns: `()`, or a `Result` of `()` as for [`HostResult`]. Its answers go in
/// the registers.
pub trait SyscallResult: HostResult {}

impl SyscallResult for () {}

impl<E: Into<Box<dyn Error + Send + Sync>>> SyscallResult for Result<(), E> {}

/// The arguments of a call into a script: a tuple of up to six `Into<Value>`s, or a `&[Value]`.
#[diagnostic::on_unimplemented(note = "pass arguments as a tuple: `()`, `(a,)` or `(a, b)`")]
pub trait Arguments: sealed::Arguments {}

impl<A: sealed::Arguments> Arguments for A {}

pub(super) mod sealed {
    use super::{Caller, RunError, Value};

    pub trait HostFn<T, Signature> {
        /// One for each parameter.
        const COPIED_LEVELS: &'static [u8];

        fn invoke(
            &mut self,
            name: &str,
            caller: &mut Caller<'_, T>,
            arguments: &mut [Value],
        ) -> Result<Value, RunError>;
    }

    pub trait SharedFn<T, Signature> {
        const COPIED_LEVELS: &'static [u8];

        fn invoke(
            &self,
            name: &str,
            caller: &mut Caller<'_, T>,
            arguments: &mut [Value],
        ) -> Result<Value, RunError>;
    }

    pub trait HostResult {
        /// `name` says who returned it.
        fn into_value(self, name: impl FnOnce() -> String) -> Result<Value, RunError>;
    }

    pub trait Arguments {
        fn into_values(self) -> impl AsRef<[Value]>;
    }

    /// Marks the signature of a closure that takes a [`Caller`].
    pub struct WithCaller;
}

impl<R: Into<Value>> sealed::HostResult for R {
    #[inline]
    fn into_value(self, _: impl FnOnce() -> String) -> Result<Value, RunError> {
        Ok(self.into())
    }
}

impl<R: Into<Value>, E: Into<Box<dyn Error + Send + Sync>>> sealed::HostResult for Result<R, E> {
    #[inline]
    fn into_value(self, name: impl FnOnce() -> String) -> Result<Value, RunError> {
        self.map(R::into)
            .map_err(|error| host_error(&name(), error.into()))
    }
}

#[cold]
fn host_error(name: &str, error: Box<dyn Error + Send + Sync>) -> RunError {
    // A failure of the script's own streams or limits, passed on from the `Caller`, keeps its kind.
    let is_passed_on = |error: &&RunError| {
        error.backtrace().is_empty()
            && matches!(
                error.kind(),
                ErrorKind::Input | ErrorKind::Output | ErrorKind::Memory | ErrorKind::Timeout
            )
    };
    match error.downcast_ref().filter(is_passed_on) {
        Some(error) => error.clone(),
        None => RunError::new(ErrorKind::Host, format!("{name} failed: {error}")).caused_by(error),
    }
}

#[inline]
fn argument<A: FromValue>(
    name: &str,
    arguments: &mut [Value],
    index: usize,
) -> Result<A, RunError> {
    A::from_value(std::mem::take(&mut arguments[index])).map_err(|mismatch| {
        RunError::new(
            ErrorKind::Type,
            format!("argument {} of `{name}`: {mismatch}", index + 1),
        )
    })
}

impl sealed::Arguments for &[Value] {
    fn into_values(self) -> impl AsRef<[Value]> {
        self
    }
}

macro_rules! arity {
    ($count:literal $(, $index:tt: $type:ident)*) => {
        #[allow(unused_variables, reason = "a closure without parameters reads no argument")]
        impl<T, F, R: HostResult, $($type: FromValue),*> sealed::HostFn<T, fn($($type),*) -> R> for F
        where
            F: FnMut($($type),*) -> R,
        {
            const COPIED_LEVELS: &'static [u8] = &[$($type::COPIED_LEVELS),*];

            #[inline]
            fn invoke(&mut self, name: &str, _: &mut Caller<'_, T>, arguments: &mut [Value]) -> Result<Value, RunError> {
                self($(argument(name, arguments, $index)?),*).into_value(|| format!("`{name}`"))
            }
        }

        #[allow(unused_variables, reason = "a closure without parameters reads no argument")]
        impl<T, F, R: HostResult, $($type: FromValue),*> sealed::HostFn<T, (sealed::WithCaller, fn($($type),*) -> R)> for F
        where
            F: FnMut(&mut Caller<'_, T> $(, $type)*) -> R,
        {
            const COPIED_LEVELS: &'static [u8] = &[$($type::COPIED_LEVELS),*];

            #[inline]
            fn invoke(&mut self, name: &str, caller: &mut Caller<'_, T>, arguments: &mut [Value]) -> Result<Value, RunError> {
                self(caller $(, argument(name, arguments, $index)?)*).into_value(|| format!("`{name}`"))
            }
        }

        impl<$($type: Into<Value>),*> sealed::Arguments for ($($type,)*) {
            #[inline]
            fn into_values(self) -> impl AsRef<[Value]> {
                let values: [Value; $count] = [$(self.$index.into()),*];
                values
            }
        }
    };
}

const _: () = assert!(MAX_HOST_ARITY == 6);

arity!(0);
arity!(1, 0: A1);
arity!(2, 0: A1, 1: A2);
arity!(3, 0: A1, 1: A2, 2: A3);
arity!(4, 0: A1, 1: A2, 2: A3, 3: A4);
arity!(5, 0: A1, 1: A2, 2: A3, 3: A4, 4: A5);
arity!(6, 0: A1, 1: A2, 2: A3, 3: A4, 4: A5, 5: A6);
