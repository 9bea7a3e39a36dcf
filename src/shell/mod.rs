//! The intrinsics of command-line MiniScript 1.6: `shellArgs`, `env`, `exit`, `file`, `exec`, `key` and `RawData`,
//! and `import` from files. No script has them unless its host makes a [`Shell`].
//!
//! ```
//! use tierup::shell::Shell;
//! use tierup::{Engine, Source};
//!
//! let shell = Shell::sandboxed("game.ms", ["game.ms", "easy"]);
//! let engine = Engine::builder().module_loader(shell.module_loader()).build();
//! let source = Source::miniscript("print shellArgs[1]; exit 4; print 0");
//! let mut script = engine.compile(source)?.instantiate();
//! script.bind(&shell.bindings()).finish()?;
//! assert_eq!((script.take_output().as_str(), shell.exit_code()), ("easy\n", Some(4)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! This module uses only the library's public API.

mod arguments;
mod exec;
mod file;
mod file_handle;
mod imports;
mod key;
mod open_file;
mod paths;
mod raw_data;
mod resources;
mod system;
#[cfg_attr(not(unix), path = "no_terminal.rs")]
mod terminal;
mod text;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::{Bindings, Caller, Handle, Value};
use arguments::{Outcome, text_of, whole};
use system::{System, lock};

/// What one script may use of the system, and the state that goes with it. Clones share that state.
///
/// A script's environment and current folder are its own: changing them affects its files, imports and
/// commands, and not the host's process.
#[derive(Debug, Clone)]
pub struct Shell(Arc<System>);

/// What a sandbox takes away, and what each gives access to.
const SANDBOXED: [(&str, &str); 4] = [
    ("file", "files"),
    ("env", "the environment"),
    ("exec", "other programs"),
    ("key", "the keyboard"),
];

impl Shell {
    /// Grants all that the process itself may do. `script` is the path of the script's file, or empty if it has
    /// none, and `arguments` are its `shellArgs`.
    pub fn new(
        script: impl AsRef<Path>,
        arguments: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        Self(Arc::new(System::new(script.as_ref(), arguments, false)))
    }

    /// As [`new`](Self::new), but `file`, `env`, `exec` and `key` are errors, and `import` reads only `.ms` files
    /// that lie under the import path.
    pub fn sandboxed(
        script: impl AsRef<Path>,
        arguments: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        Self(Arc::new(System::new(script.as_ref(), arguments, true)))
    }

    /// The intrinsics, for [`Instance::bind`](crate::Instance::bind).
    pub fn bindings<T: 'static>(&self) -> Bindings<T> {
        let (mut bindings, system) = (Bindings::new(), Arc::clone(&self.0));
        let exit = move |caller: &mut Caller<'_, T>, code: Value| {
            *lock(&system.exit_code) = Some(whole(&code) as i32);
            caller.halt();
        };
        bindings.function("exit", exit).parameter("resultCode");
        bindings.value("shellArgs", self.0.arguments.clone());
        bindings.lazy_map(raw_data::CLASS, raw_data::class);
        if self.0.is_sandboxed {
            for (name, what) in SANDBOXED {
                let refuse = move |_: (), _: ()| -> Outcome<()> {
                    Err(
                        format!("the script runs in a sandbox, which gives no access to {what}")
                            .into(),
                    )
                };
                bindings.function(name, refuse);
            }
        } else {
            let modules = [
                ("file", file::module as fn(&_) -> _),
                ("env", environment),
                ("key", key::module),
            ];
            for (name, module) in modules {
                let system = Arc::clone(&self.0);
                bindings.lazy_map(name, move || module(&system));
            }
            bindings.lazy_map(file_handle::CLASS, file_handle::class);
            exec::define(&mut bindings, &self.0);
        }
        bindings
    }

    /// Reads modules from the folders of `MS_IMPORT_PATH`, for [`EngineBuilder::module_loader`](crate::EngineBuilder::module_loader).
    pub fn module_loader(&self) -> impl Fn(&str) -> io::Result<Vec<u8>> + Send + Sync + use<> {
        let system = Arc::clone(&self.0);
        move |name| imports::load(&system, name)
    }

    /// The file that `import` would read for this name.
    pub fn find_module(&self, name: &str) -> Option<PathBuf> {
        imports::find(&self.0, name).ok()
    }

    /// What the script gave to `exit`, if it has called that.
    pub fn exit_code(&self) -> Option<i32> {
        *lock(&self.0.exit_code)
    }

    /// While the host keeps this flag set, `exec` and `key.get` fail rather than wait. An
    /// [interrupt](crate::InterruptHandle) alone waits for them to return.
    pub fn cancel_flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.0.is_cancelled)
    }

    /// Undoes what `key` has done to the terminal, such as turning its echo off. This also happens once the shell
    /// and its bindings are dropped. It may be called from any thread.
    pub fn restore_terminal(&self) {
        self.0.terminal.restore();
    }
}

/// `env`. The script has a map of its own, whose assignments are copied to the system.
fn environment<T: 'static>(system: &Arc<System>) -> Bindings<T> {
    let mut env = Bindings::new();
    for (name, value) in system.variables().iter() {
        env.value(
            &name.to_string_lossy(),
            value.to_string_lossy().into_owned(),
        );
    }
    let system = Arc::clone(system);
    env.on_assign(
        move |caller: &mut Caller<'_, T>, name: Option<Handle>, value: Option<Handle>| {
            let (name, value) = (text_of(caller, name)?, text_of(caller, value)?);
            system.set_variable(name, value)?;
            Ok(true)
        },
    );
    env
}
