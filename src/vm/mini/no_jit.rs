//! Stands in for `jit` in a build without it.

use super::exec::{Flow, Run};
use super::interp::Countdowns;
use crate::runtime::config::Config;
use crate::runtime::error::RunError;
use crate::runtime::stats::Stats;

pub(super) struct Compiler;

impl Compiler {
    pub fn new(_: &Config) -> Self {
        Self
    }

    pub fn add_stats(&self, _: &mut Stats) {}
}

#[derive(Default)]
pub(super) struct Tiering {}

impl Tiering {
    pub fn is_profiling(&self) -> bool {
        false
    }

    pub fn step(&mut self, _: &Compiler, run: &mut Run<'_, '_>) -> Result<Flow, RunError> {
        run.step()
    }

    pub fn visit(
        &mut self,
        _: &Compiler,
        run: &mut Run<'_, '_>,
        countdowns: &mut Countdowns,
    ) -> bool {
        countdowns.set(run.frame().pc, u8::MAX);
        false
    }
}
