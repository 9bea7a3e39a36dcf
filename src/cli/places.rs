//! Naming the places in a program as its author knows them.

use std::env;
use std::path::PathBuf;

use tierup::Location;
use tierup::shell::Shell;

use super::load::ProgramFile;

/// What stands for the name of a function where code is in none.
pub const TOP_LEVEL: &str = "top level";

pub struct Places {
    path: PathBuf,
    shell: Shell,
    /// Whether the program came from source, whose reader has no use for positions in its code.
    pub has_source: bool,
}

impl Places {
    pub fn new(file: &ProgramFile, shell: &Shell) -> Self {
        Self {
            path: file.path.clone(),
            shell: shell.clone(),
            has_source: file.is_source(),
        }
    }

    /// The file of a module, or of the program itself.
    pub fn file(&self, module: Option<&str>) -> String {
        match module {
            None => self.path.display().to_string(),
            // What was typed into the REPL.
            Some(name) if name.starts_with('<') => name.into(),
            Some(name) => self.shell.find_module(name).map_or_else(
                || format!("{name}.ms"),
                |path| {
                    let here = env::current_dir().unwrap_or_default();
                    path.strip_prefix(here)
                        .unwrap_or(&path)
                        .display()
                        .to_string()
                },
            ),
        }
    }

    /// Such as `game.ms:12 in update`.
    pub fn describe(&self, location: &Location) -> String {
        let mut text = self.file(location.module.as_deref());
        for number in [location.line, location.column].iter().flatten() {
            text += &format!(":{number}");
        }
        if let Some(function) = &location.function {
            text += &format!(" in {function}");
        }
        if let Some(pc) = location.pc.filter(|_| !self.has_source) {
            text += &format!(" (pc {pc})");
        }
        text
    }
}
