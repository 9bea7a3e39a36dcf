//! The JIT.
use super::{Program, state::State};
use crate::runtime::{config::Config, error::RunError, machine::Context, stats::Stats};
pub(super) struct Tiering;
impl Tiering {
    pub fn new(_: &Config) -> Option<Self> {
        None
    }
    pub fn add_stats(&self, _: &mut Stats) {}
    pub fn advance(&self, _: &Program, _: &mut State, _: &mut Context<'_>) -> Result<(), RunError> {
        Ok(())
    }
}
