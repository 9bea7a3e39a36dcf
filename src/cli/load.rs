//! From a path to a program.

use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use tierup::{Engine, Format, LoadError, Program, Source, Vm};

use super::failure::Failure;

/// Reading stops here, so that an endless file ends. It lies above the engine's limit on a program.
pub const MAX_FILE_BYTES: u64 = 1 << 29;

/// The path that stands for standard input.
pub const STANDARD_INPUT: &str = "-";

/// The contents of a program file, and what they are.
pub struct ProgramFile {
    /// For a text that has no file, a name in angle brackets.
    pub path: PathBuf,
    bytes: Vec<u8>,
    pub vm: Vm,
    /// `None` for MiniScript source.
    format: Option<Format>,
}

impl ProgramFile {
    /// Reads `path`. Its extension gives the format, and the VM too unless `vm` does.
    pub fn read(path: &Path, vm: Option<Vm>) -> Result<Self, Failure> {
        let bytes = contents(path, fs::File::open(path))?;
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

    /// As `read`, but `-` is standard input, and a file is MiniScript source unless its extension says otherwise.
    pub fn read_script(path: &Path) -> Result<Self, Failure> {
        if path == STANDARD_INPUT {
            let name = Path::new("<stdin>");
            Ok(Self::miniscript(name, contents(name, Ok(io::stdin()))?))
        } else if Vm::from_path(path).is_some() {
            Self::read(path, None)
        } else {
            Ok(Self::miniscript(
                path,
                contents(path, fs::File::open(path))?,
            ))
        }
    }

    pub fn miniscript(path: impl Into<PathBuf>, bytes: Vec<u8>) -> Self {
        Self {
            path: path.into(),
            bytes,
            vm: Vm::Mini,
            format: None,
        }
    }

    pub fn is_source(&self) -> bool {
        self.format.is_none()
    }

    pub fn source(&self) -> Source<'_> {
        match self.format {
            Some(format) => Source::new(self.vm, format, &self.bytes),
            None => Source::miniscript(&self.bytes),
        }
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

fn contents(path: &Path, file: io::Result<impl Read>) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    file.and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut bytes))
        .map_err(|error| Failure::usage(format!("cannot read {}: {error}", path.display())))?;
    Ok(bytes)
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
