//! The integration tests, linked as one binary.

#![cfg(feature = "cli")]

mod differential;
mod hype_model;
mod mini;
mod programs;
mod support;
