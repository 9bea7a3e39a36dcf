//! From a path to a program.

use std::path::{Path, PathBuf};

use tierup::{Engine, Format, LoadError, Program, Source, Vm};

use super::failure::Failure;
use super::imports::{ImportPath, read_file};

/// The contents of a program file, and what they are.
pub struct ProgramFile {
    path: PathBuf,
    bytes: Vec<u8>,
    pub vm: Vm,
    /// `None` for MiniScript source.
    format: Option<Format>,
}

impl ProgramFile {
    /// Reads `path`. Its extension gives the format, and the VM too unless `vm` does.
    pub fn read(path: &Path, vm: Option<Vm>) -> Result<Self, Failure> {
        let bytes = read_file(path)
            .map_err(|error| Failure::usage(format!("cannot read {}: {error}", path.display())))?;
        let (vm, format) = match (vm, Vm::from_path(path)) {
            (None | Some(Vm::Mini), _) if is_miniscript(path) => (Vm::Mini, None),
            (vm, Some((by_extension, format))) => (vm.unwrap_or(by_extension), Some(format)),
            (Some(vm), None) => (vm, Some(guess_format(&bytes))),
            (None, None) => return Err(unknown_extension(path)),
        };
        Ok(Self {
            path: path.to_owned(),
            bytes,
            vm,
            format,
        })
    }

    pub fn source(&self) -> Source<'_> {
        match self.format {
            Some(format) => Source::new(self.vm, format, &self.bytes),
            None => Source::miniscript(&self.bytes),
        }
    }

    /// Where the program's imports are looked for.
    pub fn import_path(&self) -> ImportPath {
        ImportPath::of(&self.path)
    }

    pub fn compile(&self, engine: &Engine) -> Result<Program, Failure> {
        engine
            .compile(self.source())
            .map_err(|error| self.failure(error))
    }

    pub fn failure(&self, error: LoadError) -> Failure {
        Failure::Load {
            path: self.path.clone(),
            error,
        }
    }
}

fn is_miniscript(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("ms"))
}

/// Fails unless `vm` can be compiled, which `feature` needs.
pub fn require_jit(vm: Vm, feature: &str) -> Result<(), Failure> {
    if vm.has_jit() {
        return Ok(());
    }
    let reason = if cfg!(feature = "jit") {
        format!("the {vm} VM has none")
    } else {
        "this build has none".into()
    };
    Err(Failure::usage(format!(
        "{feature} needs a JIT, and {reason}"
    )))
}

/// Text has a UTF-16 byte-order mark, or is UTF-8 without control characters.
fn guess_format(bytes: &[u8]) -> Format {
    let is_plain = |text: &str| {
        text.chars()
            .all(|c| !c.is_control() || c.is_ascii_whitespace())
    };
    let is_text = matches!(bytes, [0xff, 0xfe, ..] | [0xfe, 0xff, ..])
        || str::from_utf8(bytes).is_ok_and(is_plain);
    if is_text {
        Format::Assembly
    } else {
        Format::Bytecode
    }
}

fn unknown_extension(path: &Path) -> Failure {
    let problem = match path.extension() {
        Some(extension) => format!("has the unknown extension .{}", extension.display()),
        None => "has no extension".into(),
    };
    let pair = |vm: &Vm| {
        format!(
            ".{} .{}",
            vm.extension(Format::Assembly),
            vm.extension(Format::Bytecode)
        )
    };
    let known = Vm::ALL.iter().map(pair).collect::<Vec<_>>().join(" ");
    Failure::usage(format!(
        "{} {problem}; use one of .ms {known}, or name the VM with --vm",
        path.display()
    ))
}
