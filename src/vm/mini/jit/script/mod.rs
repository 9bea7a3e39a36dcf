use crate::runtime::config::Config;
use crate::runtime::error::RunError;
use crate::runtime::stats::Stats;
use crate::vm::mini::exec::script::{Flow, Run};

pub(crate) struct Compiler;

impl Compiler {
    pub fn new(_: &Config) -> Self {
        Self
    }

    pub fn add_stats(&self, _: &mut Stats) {}
}

#[derive(Default)]
pub(crate) struct Tiering {}

impl Tiering {
    pub fn visit(&mut self, _: &Compiler, run: &mut Run<'_, '_>) -> Option<Result<Flow, RunError>> {
        run.frame().routine.countdown.set(u32::MAX);
        None
    }
}
