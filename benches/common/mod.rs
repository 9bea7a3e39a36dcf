//! The kernels under `perf/kernels/`.

use std::fs;
use std::io::Cursor;
use std::path::{Path, PathBuf};

use tierup::{Engine, Format, Instance, Program, Source, Tier, Vm};

/// A program with its input (`.in`) and its answer (`.out`).
pub struct Kernel {
    pub vm: Vm,
    pub path: PathBuf,
}

impl Kernel {
    pub fn folder(vm: Vm) -> PathBuf {
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("perf/kernels")
            .join(vm.name())
    }

    pub fn read(&self, extension: &str) -> String {
        fs::read_to_string(self.path.with_extension(extension)).unwrap_or_default()
    }

    pub fn load(&self, tier: Tier) -> Program {
        let text = self.read(self.vm.extension(Format::Assembly));
        assert!(!text.is_empty(), "cannot read {}", self.path.display());
        Engine::builder()
            .tier(tier)
            // What is compiled by when must not depend on the clock.
            .background_compilation(false)
            .build()
            .compile(Source::assembly(self.vm, &text))
            .expect("a kernel loads")
    }

    pub fn start(&self, program: &Program) -> Instance {
        let mut instance = program.instantiate();
        instance.set_input(Cursor::new(self.read("in")));
        instance
    }
}
