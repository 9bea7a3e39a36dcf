//! Finding the modules that a script imports.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::{env, fs};

use tierup::EngineBuilder;

const VARIABLE: &str = "MS_IMPORT_PATH";

/// Reading stops here, so that an endless file ends. It lies above the engine's limit on a program.
const MAX_FILE_BYTES: u64 = 1 << 29;

/// The contents of a program's or a module's file.
pub fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    fs::File::open(path)?
        .take(MAX_FILE_BYTES)
        .read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The folders that `import` looks in, in order.
#[derive(Clone)]
pub struct ImportPath(Vec<PathBuf>);

impl ImportPath {
    /// Those of `MS_IMPORT_PATH`. Without it they are the script's own folder, `lib` in that, and `lib`
    /// beside this executable.
    pub fn of(script: &Path) -> Self {
        let folder = |file: &Path| file.parent().map(Path::to_owned).unwrap_or_default();
        let script_dir = folder(script);
        let exe_dir = env::current_exe()
            .map(|exe| folder(&exe))
            .unwrap_or_default();
        let Some(variable) = env::var_os(VARIABLE) else {
            return Self(vec![
                script_dir.clone(),
                script_dir.join("lib"),
                exe_dir.join("lib"),
            ]);
        };
        let places = [("$MS_SCRIPT_DIR", script_dir), ("$MS_EXE_DIR", exe_dir)];
        let expand = |entry: PathBuf| {
            let expanded = places
                .iter()
                .find_map(|(name, place)| Some(place.join(entry.strip_prefix(name).ok()?)));
            expanded.unwrap_or(entry)
        };
        Self(env::split_paths(&variable).map(expand).collect())
    }

    /// Has an engine load its modules from these folders.
    pub fn give_to(self, settings: EngineBuilder) -> EngineBuilder {
        settings.module_loader(move |name| self.load(name))
    }

    fn candidates(&self, name: &str) -> impl Iterator<Item = PathBuf> {
        self.0
            .iter()
            .map(move |folder| folder.join(format!("{name}.ms")))
    }

    /// The file of a module.
    pub fn find(&self, name: &str) -> Option<PathBuf> {
        self.candidates(name).find(|path| path.is_file())
    }

    fn load(&self, name: &str) -> io::Result<Vec<u8>> {
        let Some(path) = self.find(name) else {
            let tried: Vec<_> = self
                .candidates(name)
                .map(|path| path.display().to_string())
                .collect();
            let message = format!(
                "there is none of {}; {VARIABLE} sets the folders to look in",
                tried.join(", ")
            );
            return Err(io::Error::new(io::ErrorKind::NotFound, message));
        };
        read_file(&path).map_err(|error| {
            io::Error::new(
                error.kind(),
                format!("cannot read {}: {error}", path.display()),
            )
        })
    }
}
