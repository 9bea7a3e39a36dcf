//! From a path to a program.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use tierup::{Engine, Format, LoadError, Program, Source, Vm};

use super::failure::Failure;

/// Reading stops here, so that an endless file ends. It lies above the engine's limit on a program.
const MAX_FILE_BYTES: u64 = 1 << 29;

/// The contents of a program file, and what they are.
pub struct ProgramFile {
    path: PathBuf,
    bytes: Vec<u8>,
    pub vm: Vm,
    format: Format,
}

impl ProgramFile {
    /// Reads `path`. Its extension gives the format, and the VM too unless `vm` does.
    pub fn read(path: &Path, vm: Option<Vm>) -> Result<Self, Failure> {
        let mut bytes = Vec::new();
        fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut bytes))
            .map_err(|error| Failure::usage(format!("cannot read {}: {error}", path.display())))?;
        let (vm, format) = match (vm, Vm::from_path(path)) {
            (vm, Some((by_extension, format))) => (vm.unwrap_or(by_extension), format),
            (Some(vm), None) => (vm, guess_format(&bytes)),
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
        Source::new(self.vm, self.format, &self.bytes)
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
        "{} {problem}; use one of {known}, or name the VM with --vm",
        path.display()
    ))
}
