//! The system calls that the command line offers to NanoScript programs.

use tierup::Instance;

pub fn register(_instance: &mut Instance) {}
