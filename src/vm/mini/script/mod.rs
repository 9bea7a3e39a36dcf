//! Programs in the script instruction set, as the engine sees them.

mod machine;
mod profile;
mod program;

use std::sync::Arc;

use super::bytecode::script::{Module, asm, dis, file};
use super::intrinsics::SIGNATURES;
use super::lang::{self, Role};
use super::rules::Sets;
use crate::asm::{Reader, decode};
use crate::runtime::config::Config;
use crate::runtime::diagnostic::{Diagnostic, LoadError};
use crate::runtime::machine::{Executable, Listed, Machine};
use crate::runtime::signal::Signal;
use crate::runtime::stats::Stats;
use machine::Script;
use program::Program;

pub(crate) fn compile(text: &str, config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    load_module(lang::compile(text, Role::Program)?, Some(text), config)
}

/// All the errors of MiniScript source or, if it has none, its warnings.
pub(crate) fn check(
    text: &str,
    host_names: &[&str],
    config: &Config,
) -> Result<Vec<Diagnostic>, LoadError> {
    let intrinsics = SIGNATURES
        .iter()
        .filter(|it| it.sets.contains(Sets::SCRIPT));
    let builtins: Vec<&str> = intrinsics
        .map(|it| -> &str { it.name })
        .chain(host_names.iter().copied())
        .collect();
    lang::check(text, &builtins, |name| {
        let bytes = config.module_loader.as_ref()?.load(name).ok()?;
        config.check_program_size("it", &bytes).ok()?;
        Some(decode(&bytes).ok()?.into_owned())
    })
}

pub(super) fn assemble(text: &str, config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    load_module(asm::assemble(text)?, None, config)
}

pub(super) fn load(reader: Reader<'_>, config: &Config) -> Result<Arc<dyn Executable>, LoadError> {
    load_module(file::read(reader)?, None, config)
}

fn load_module(
    module: Module,
    source: Option<&str>,
    config: &Config,
) -> Result<Arc<dyn Executable>, LoadError> {
    Ok(Arc::new(Program::new(module, source, config)?))
}

impl Executable for Program {
    fn start(self: Arc<Self>, config: &Config, signal: Arc<Signal>) -> Box<dyn Machine> {
        Box::new(Script::new(self, config, signal))
    }

    fn is_miniscript(&self) -> bool {
        true
    }

    fn bytecode(&self) -> Vec<u8> {
        file::write(self.library.main.module())
    }

    fn disassemble(&self) -> String {
        dis::module(self.library.main.module())
    }

    fn listing(&self) -> Vec<Listed> {
        let (unit, mut listing) = (&self.library.main, Vec::new());
        for index in 0..unit.module().functions.len() {
            let (function, start) = (unit.function(index), listing.len());
            for (pc, instr) in (0..).zip(&function.source().code) {
                let effects = instr.effects();
                let successors = effects
                    .falls_through
                    .then_some(pc + 1)
                    .into_iter()
                    .chain(effects.target);
                let mut location = function.location(pc);
                // Names need not be unique, and a graph groups instructions by them.
                location.function = Some(
                    format!("@{index} {}", function.source().name)
                        .trim_end()
                        .into(),
                );
                listing.push(Listed {
                    location,
                    text: function.instruction_text(pc),
                    successors: successors.map(|next| start + next as usize).collect(),
                });
            }
        }
        listing
    }

    /// The compiler leaves nothing for the branch pass to do.
    fn optimized(&self, config: &Config) -> Option<Arc<dyn Executable>> {
        let main = &self.library.main;
        load_module(main.module().clone(), main.source.as_deref(), config).ok()
    }

    fn add_stats(&self, stats: &mut Stats) {
        self.compiler.add_stats(stats);
    }
}
