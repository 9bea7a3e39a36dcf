//! A program with the host that the command line gives it.

use std::io::{self, IsTerminal};
use std::time::Duration;

use tierup::shell::Shell;
use tierup::{EngineBuilder, Instance, RunError, Status, Vm};

use super::args::{Settings, TierName};
use super::failure::Failure;
use super::load::{ProgramFile, require_jit};
use super::places::Places;
use super::{allocator, profile, stats, streams, style, syscalls};

/// How long a `yield` takes in command-line MiniScript 1.6. Animations are paced by it.
const FRAME: Duration = Duration::from_millis(10);

/// A program that is ready to run.
pub struct Loaded {
    pub instance: Instance,
    pub shell: Shell,
    pub places: Places,
    pub is_miniscript: bool,
}

impl Loaded {
    /// `arguments` are the script's `shellArgs`. Unless it `is_interactive`, the process ends with the script.
    pub fn new(
        file: &ProgramFile,
        arguments: Vec<String>,
        settings: &Settings,
        is_interactive: bool,
    ) -> Result<Self, Failure> {
        if settings.tier == TierName::Jit {
            require_jit(file.vm, "--tier jit")?;
        }
        if let Some(limit) = settings.limits.max_memory {
            allocator::keep_close_to(limit);
        }
        let shell = match settings.sandbox {
            true => Shell::sandboxed(&file.path, arguments),
            false => Shell::new(&file.path, arguments),
        };
        let is_watched = io::stdout().is_terminal();
        let engine = (settings.limits.builder().tier(settings.tier.into()))
            .background_compilation(!settings.no_background_compilation)
            .perf_map(settings.perf_map)
            .profile(settings.profile)
            .collect_when_idle(is_interactive)
            .yield_time(if is_watched { FRAME } else { Duration::ZERO });
        let loaded = Self::with(file, shell, engine)?;
        if settings.profile && !loaded.is_miniscript {
            return Err(Failure::usage(
                "--profile is for MiniScript source; for this program, try --stats or --perf-map",
            ));
        }
        Ok(loaded)
    }

    /// An instance that reads standard input.
    pub fn with(file: &ProgramFile, shell: Shell, engine: EngineBuilder) -> Result<Self, Failure> {
        let program = file.compile(&engine.module_loader(shell.module_loader()).build())?;
        let mut instance = program.instantiate();
        streams::connect_input(&mut instance);
        if program.vm() == Vm::Nano {
            syscalls::register(&mut instance);
        } else if program.is_miniscript() {
            instance.bind(&shell.bindings());
        }
        Ok(Self {
            instance,
            is_miniscript: program.is_miniscript(),
            places: Places::new(file, &shell),
            shell,
        })
    }

    /// Reports what the flags ask for, and lets go of the instance.
    pub fn close(self, settings: &Settings) {
        self.shell.restore_terminal();
        if settings.stats {
            style::note(stats::render(&self.instance.stats(), &self.places));
        }
        if settings.profile {
            let lines = self.instance.stats().profile.unwrap_or_default();
            style::note(profile::render(&lines, &self.places));
        }
        // The process is about to end, which frees a large heap faster than dropping it does.
        std::mem::forget(self);
    }
}

/// Runs to the end. The command line has no reason to leave a script paused.
pub fn finish(instance: &mut Instance) -> Result<(), RunError> {
    while instance.finish()? != Status::Halted {}
    Ok(())
}
