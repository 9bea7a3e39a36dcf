//! What the five VMs share: settings, errors, input and output, the host's side of a run, and the
//! collected heap. Nothing here knows any one VM.

pub(crate) mod access;
pub(crate) mod clock;
pub(crate) mod config;
pub(crate) mod deadline;
pub(crate) mod diagnostic;
pub(crate) mod error;
pub(crate) mod handle;
pub(crate) mod heap;
pub(crate) mod host;
pub(crate) mod host_calls;
pub(crate) mod io;
pub(crate) mod js;
pub(crate) mod machine;
pub(crate) mod number;
pub(crate) mod numeral;
pub(crate) mod sampler;
pub(crate) mod signal;
pub(crate) mod spelling;
pub(crate) mod stats;
pub(crate) mod table;
pub(crate) mod value;
pub(crate) mod work;
