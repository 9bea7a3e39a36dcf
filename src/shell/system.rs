//! A script's own view of the process: its arguments, environment, current folder and terminal.

use std::collections::{BTreeMap, VecDeque};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::{env, fs};

use super::terminal::Terminal;

pub(super) const IMPORT_PATH: &str = "MS_IMPORT_PATH";
const DEFAULT_IMPORT_PATH: [&str; 3] = ["$MS_SCRIPT_DIR", "$MS_SCRIPT_DIR/lib", "$MS_EXE_DIR/lib"];

/// No system starts a command with a larger environment. It also bounds what a script can keep here, outside its
/// memory limit.
const MAX_ENVIRONMENT_BYTES: usize = 8 << 20;

/// What a variable costs besides its text.
const BYTES_PER_VARIABLE: usize = 100;

type Variables = BTreeMap<OsString, OsString>;

#[derive(Debug)]
pub(super) struct System {
    pub is_sandboxed: bool,
    pub arguments: Vec<String>,
    /// The folder of the script's real file.
    pub script_folder: PathBuf,
    /// The environment, copied from the process when it is first needed.
    variables: OnceLock<Mutex<Variables>>,
    /// How many more bytes a script may add to the environment.
    room: Mutex<usize>,
    /// The script's current folder. `None` until it calls `file.setdir`, and meanwhile that of the process holds.
    pub folder: Mutex<Option<PathBuf>>,
    pub exit_code: Mutex<Option<i32>>,
    /// What has been typed or put, and not yet taken by `key.get`.
    pub keys: Mutex<VecDeque<char>>,
    pub terminal: Terminal,
    /// While it is set, no intrinsic waits.
    pub is_cancelled: Arc<AtomicBool>,
}

/// Locks a mutex even if it is poisoned. No update of the shell's state can be left half done by a panic.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn folder_of(file: PathBuf) -> Option<PathBuf> {
    file.parent().map(Path::to_owned)
}

impl System {
    pub fn new(
        script: &Path,
        arguments: impl IntoIterator<Item = impl Into<String>>,
        is_sandboxed: bool,
    ) -> Self {
        // Links are followed, so a script that is linked into `bin` finds the modules beside its real file.
        let script_folder = fs::canonicalize(script).ok().and_then(folder_of);
        let script_folder = script_folder.or_else(|| env::current_dir().ok());
        Self {
            is_sandboxed,
            arguments: arguments.into_iter().map(Into::into).collect(),
            script_folder: script_folder.unwrap_or_else(|| ".".into()),
            variables: OnceLock::new(),
            room: Mutex::new(MAX_ENVIRONMENT_BYTES),
            folder: Mutex::default(),
            exit_code: Mutex::default(),
            keys: Mutex::default(),
            terminal: Terminal::default(),
            is_cancelled: Arc::default(),
        }
    }

    pub fn variables(&self) -> MutexGuard<'_, Variables> {
        lock(self.variables.get_or_init(|| {
            let mut variables: Variables = env::vars_os().collect();
            let own_folder = env::current_exe().ok().and_then(folder_of);
            variables.insert("MS_SCRIPT_DIR".into(), self.script_folder.clone().into());
            variables.insert(
                "MS_EXE_DIR".into(),
                own_folder.unwrap_or_else(|| ".".into()).into(),
            );
            let default = || env::join_paths(DEFAULT_IMPORT_PATH).unwrap_or_default();
            variables.entry(IMPORT_PATH.into()).or_insert_with(default);
            Mutex::new(variables)
        }))
    }

    pub fn variable(&self, name: &str) -> OsString {
        self.variables()
            .get(OsStr::new(name))
            .cloned()
            .unwrap_or_default()
    }

    /// A name or a value that no environment can hold stays in the script's map alone.
    pub fn set_variable(&self, name: String, value: String) -> Result<(), &'static str> {
        if name.is_empty() || name.contains(['=', '\0']) || value.contains('\0') {
            return Ok(());
        }
        let size = |name: &OsStr, value: &OsStr| name.len() + value.len() + BYTES_PER_VARIABLE;
        let (name, value) = (OsString::from(name), OsString::from(value));
        let (mut variables, mut room) = (self.variables(), lock(&self.room));
        let freed = variables.get(&name).map_or(0, |old| size(&name, old));
        *room = (*room + freed)
            .checked_sub(size(&name, &value))
            .ok_or("the environment is full")?;
        variables.insert(name, value);
        Ok(())
    }

    /// Where a script's path leads. The empty path leads nowhere.
    pub fn resolve(&self, path: impl AsRef<Path>) -> PathBuf {
        match (&*lock(&self.folder), path.as_ref()) {
            (Some(folder), path) if !path.as_os_str().is_empty() => folder.join(path),
            (_, path) => path.to_owned(),
        }
    }
}
