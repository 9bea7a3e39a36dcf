//! The integration tests, linked as one binary.

#![cfg(feature = "cli")]

mod differential;
mod embedding;
mod files;
mod footprint;
mod hype_model;
mod interpreters;
mod limits;
mod mini;
mod programs;
mod support;
