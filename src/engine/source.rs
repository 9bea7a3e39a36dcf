//! Which VM a program is for, and in which form it comes.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use crate::asm::{self, Dialect, FileKind};
use crate::runtime::config::Config;
use crate::runtime::diagnostic::{Diagnostic, LoadError};
use crate::runtime::machine::Executable;
use crate::vm::{argon, hype, mini, nano, water};

/// The longest faulty text that is tried on the other assemblers.
const MAX_TRIED_ELSEWHERE: usize = 64 << 10;

/// One of the virtual machines.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Vm {
    /// HypeScript, a stack machine of 64-bit integers.
    Hype,
    /// The MiniScript 2 register VM.
    Mini,
    /// WaterScript, a stack machine with JavaScript's values.
    Water,
    /// Argon, with exact rationals and closures.
    Argon,
    /// NanoScript, a tiny register machine driven by system calls.
    Nano,
}

/// The two forms of a program.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Format {
    /// Assembly text.
    Assembly,
    /// The VM's binary file.
    Bytecode,
}

type Loaded = Result<Arc<dyn Executable>, LoadError>;

/// All that the engine knows about a VM.
struct Row {
    name: &'static str,
    /// By `Format`.
    extensions: [&'static str; 2],
    has_jit: bool,
    assemble: fn(&str, &Config) -> Loaded,
    load: fn(&[u8], &Config) -> Loaded,
}

impl Vm {
    /// Every VM.
    pub const ALL: &[Vm] = &[Vm::Hype, Vm::Mini, Vm::Water, Vm::Argon, Vm::Nano];

    fn row(self) -> Row {
        let row = |name, extensions, has_jit, assemble, load| Row {
            name,
            extensions,
            has_jit,
            assemble,
            load,
        };
        match self {
            Vm::Hype => row("hype", ["hya", "hyc"], true, hype::assemble, hype::load),
            Vm::Mini => row("mini", ["msa", "msb"], true, mini::assemble, mini::load),
            Vm::Water => row("water", ["wsa", "wsb"], false, water::assemble, water::load),
            Vm::Argon => row(
                "argon",
                ["ara", "arbin"],
                false,
                argon::assemble,
                argon::load,
            ),
            Vm::Nano => row("nano", ["nsa", "nsb"], false, nano::assemble, nano::load),
        }
    }

    /// The short name, such as `hype`.
    pub fn name(self) -> &'static str {
        self.row().name
    }

    /// The file extension of a format, without the dot.
    pub fn extension(self, format: Format) -> &'static str {
        self.row().extensions[format as usize]
    }

    /// Whether this build can compile the VM's programs to native code.
    pub fn has_jit(self) -> bool {
        cfg!(feature = "jit") && self.row().has_jit
    }

    /// What a file holds, going by its extension in any letter case.
    pub fn from_path(path: impl AsRef<Path>) -> Option<(Vm, Format)> {
        let extension = path.as_ref().extension()?;
        let mut all = Vm::ALL
            .iter()
            .flat_map(|&vm| [(vm, Format::Assembly), (vm, Format::Bytecode)]);
        all.find(|&(vm, format)| extension.eq_ignore_ascii_case(vm.extension(format)))
    }
}

impl fmt::Display for Vm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A program that is yet to be loaded.
#[derive(Debug, Clone, Copy)]
pub struct Source<'a> {
    vm: Vm,
    /// `None` for MiniScript source.
    format: Option<Format>,
    bytes: &'a [u8],
}

impl<'a> Source<'a> {
    /// The contents of a file in either format.
    pub fn new(vm: Vm, format: Format, bytes: &'a [u8]) -> Self {
        Self {
            vm,
            format: Some(format),
            bytes,
        }
    }

    /// MiniScript source, which runs on [`Vm::Mini`]: a string, or the contents of a `.ms` file in UTF-8
    /// or UTF-16.
    ///
    /// ```
    /// use tierup::{Engine, Source};
    ///
    /// let outcome = Engine::default().compile_and_run(Source::miniscript("print 6 * 7"), "")?;
    /// assert_eq!(outcome.output, "42\n");
    /// # Ok::<(), tierup::Error>(())
    /// ```
    pub fn miniscript(text: &'a (impl AsRef<[u8]> + ?Sized)) -> Self {
        Self {
            vm: Vm::Mini,
            format: None,
            bytes: text.as_ref(),
        }
    }

    /// Assembly text.
    pub fn assembly(vm: Vm, text: &'a str) -> Self {
        Self::new(vm, Format::Assembly, text.as_bytes())
    }

    /// The contents of a bytecode file.
    pub fn bytecode(vm: Vm, bytes: &'a [u8]) -> Self {
        Self::new(vm, Format::Bytecode, bytes)
    }

    /// The VM that it is for.
    pub fn vm(&self) -> Vm {
        self.vm
    }

    /// All its errors or, if it has none, its warnings.
    pub(super) fn check(
        self,
        host_names: &[&str],
        config: &Config,
    ) -> Result<Vec<Diagnostic>, LoadError> {
        config.check_program_size("the program", self.bytes)?;
        let warnings = match self.format {
            None => mini::check(&asm::decode(self.bytes)?, host_names, config)?,
            Some(_) => Vec::new(),
        };
        self.load(config).map(|_| warnings)
    }

    pub(super) fn load(self, config: &Config) -> Loaded {
        config.check_program_size("the program", self.bytes)?;
        match self.format {
            None => mini::compile(&asm::decode(self.bytes)?, config),
            Some(Format::Assembly) => {
                let text = asm::decode(self.bytes)?;
                (self.vm.row().assemble)(&text, config)
                    .map_err(|error| self.suggest_vm(error, &text, config))
            }
            Some(Format::Bytecode) => {
                // HypeScript's files have no header of their own to miss.
                if self.vm == Vm::Hype {
                    FileKind::refuse_any(self.bytes, "HypeScript")?;
                }
                (self.vm.row().load)(self.bytes, config)
            }
        }
    }

    /// Adds to `error` that the text would do for another VM, if it would.
    fn suggest_vm(self, error: LoadError, text: &str, config: &Config) -> LoadError {
        let has_code = asm::lines(text, Dialect::Common).any(|line| line.statement.is_some());
        let is_worth_trying = has_code && text.len() <= MAX_TRIED_ELSEWHERE;
        let mut others = Vm::ALL
            .iter()
            .filter(|&&other| is_worth_trying && other != self.vm);
        let Some(other) = others.find(|other| (other.row().assemble)(text, config).is_ok()) else {
            return error;
        };
        let help = format!(
            "if that is meant, give the file the extension .{}",
            other.extension(Format::Assembly)
        );
        let hint = Diagnostic {
            help: Some(help),
            ..Diagnostic::new(format!("the text is valid assembly for the {other} VM"))
        };
        LoadError::several([error.diagnostics(), &[hint]].concat())
    }
}
