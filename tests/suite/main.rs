//! The integration tests, linked as one binary.

#![cfg(feature = "cli")]

mod programs;
mod support;
