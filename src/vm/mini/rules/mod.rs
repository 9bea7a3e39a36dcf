//! The rules that do not depend on an instruction set: operators, containers, and the border with the
//! host. Each is written here once, for both sets and for every tier.

mod containers;
mod host;
mod logic;
mod operators;
mod printing;
mod retry;
mod sequences;
mod signature;
mod store;

pub(crate) use containers::{changeable, position};
pub(crate) use logic::{power, uncaught};
pub(crate) use operators::type_error;
pub(crate) use retry::Collects;
pub(crate) use sequences::{NumberRange, number, whole};
pub(crate) use signature::{
    Arguments, DefaultValue, IntrinsicId, MAX_INTRINSIC_ARITY, May, Parameter, Receiver, Sets,
    Signature,
};
pub(crate) use store::{Rules, Store};
