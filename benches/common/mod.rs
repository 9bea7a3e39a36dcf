//! The kernels under `perf/kernels/`.

use std::fs;
use std::io::Cursor;
use std::path::{Path, PathBuf};

use tierup::{Engine, Instance, Program, Source, Tier, Vm};

/// A program with its input (`.in`) and its answer (`.out`).
pub struct Kernel {
    pub vm: Vm,
    pub path: PathBuf,
}

impl Kernel {
    pub fn root() -> PathBuf {
        Path::new(env!("CARGO_MANIFEST_DIR")).join("perf/kernels")
    }

    /// `None` if the file is no program, but an input, an answer or a twin.
    pub fn at(path: PathBuf) -> Option<Self> {
        let vm = match is_miniscript(&path) {
            true => Vm::Mini,
            false => Vm::from_path(&path)?.0,
        };
        Some(Self { vm, path })
    }

    pub fn read(&self, extension: &str) -> String {
        fs::read_to_string(self.path.with_extension(extension)).unwrap_or_default()
    }

    pub fn load(&self, tier: Tier) -> Program {
        let text = fs::read_to_string(&self.path)
            .unwrap_or_else(|error| panic!("cannot read {}: {error}", self.path.display()));
        let source = match is_miniscript(&self.path) {
            true => Source::miniscript(&text),
            false => Source::assembly(self.vm, &text),
        };
        Engine::builder()
            .tier(tier)
            // What is compiled by when must not depend on the clock.
            .background_compilation(false)
            .build()
            .compile(source)
            .expect("a kernel loads")
    }

    pub fn start(&self, program: &Program) -> Instance {
        let mut instance = program.instantiate();
        instance.set_input(Cursor::new(self.read("in")));
        instance
    }
}

fn is_miniscript(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "ms")
}
