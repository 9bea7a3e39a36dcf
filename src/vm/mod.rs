//! The five VMs. Each has the same rooms, and none imports another.

pub(crate) mod argon;
pub(crate) mod hype;
pub(crate) mod mini;
pub(crate) mod nano;
pub(crate) mod water;
