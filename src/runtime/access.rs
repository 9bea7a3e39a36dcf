//! What a host can do to a machine's values through handles, between runs or from a host function.

use std::any::Any;

use super::config::Config;
use super::error::RunError;
use super::handle::Handle;
use super::host::Catalog;
use super::signal::Signal;
use super::value::{CopiedLevels, Value};

/// The parts of an instance that work through a handle needs: its limits, its timeout and the host's names.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub config: &'a Config,
    pub signal: &'a Signal,
    pub catalog: &'a dyn Catalog,
}

/// Each method is documented at the public one that calls it. Any of them may collect garbage.
pub(crate) trait Access: Send {
    /// `None` if a map has no such key.
    fn get(
        &mut self,
        with: Setting<'_>,
        of: &Handle,
        key: &Value,
        levels: CopiedLevels,
    ) -> Result<Option<Value>, RunError>;

    fn set(
        &mut self,
        with: Setting<'_>,
        of: &Handle,
        key: &Value,
        value: &Value,
    ) -> Result<(), RunError>;

    fn len(&self, of: &Handle) -> Result<usize, RunError>;

    fn copy(
        &mut self,
        with: Setting<'_>,
        of: &Handle,
        levels: CopiedLevels,
    ) -> Result<Value, RunError>;

    fn text(&mut self, with: Setting<'_>, of: &Handle) -> Result<String, RunError>;

    /// A new map whose parent is the host's binding `class`.
    fn new_child(&mut self, with: Setting<'_>, class: &str) -> Result<Handle, RunError>;

    fn attach(
        &mut self,
        with: Setting<'_>,
        to: &Handle,
        object: Box<dyn Any + Send>,
    ) -> Result<(), RunError>;

    /// `None` if neither the map nor any of its parents has a Rust value.
    fn object(&mut self, of: &Handle) -> Result<Option<&mut (dyn Any + Send)>, RunError>;

    fn set_object_size(&mut self, of: &Handle, bytes: usize) -> Result<(), RunError>;

    fn check_memory(&mut self, bytes: usize) -> Result<(), RunError>;

    fn collect_garbage(&mut self);

    fn completions(&mut self, with: Setting<'_>, path: &[&str]) -> Result<Vec<String>, RunError>;
}
