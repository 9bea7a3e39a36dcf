//! An instance on the process's own streams.

use std::io::{self, BufReader, BufWriter, IsTerminal};

use tierup::{Instance, Program, RunError, Status, Vm};

use super::syscalls;

const STREAM_BUFFER_BYTES: usize = 64 << 10;

/// An instance that reads standard input.
pub fn start(program: &Program) -> Instance {
    let mut instance = program.instantiate();
    instance.set_input(BufReader::with_capacity(STREAM_BUFFER_BYTES, io::stdin()));
    if program.vm() == Vm::Nano {
        syscalls::register(&mut instance);
    }
    instance
}

/// Runs to the end. The command line has no reason to leave a script paused.
pub fn finish(instance: &mut Instance) -> Result<(), RunError> {
    while instance.finish()? != Status::Halted {}
    Ok(())
}

/// Someone who watches sees each line at once. A file or a pipe gets large writes.
pub fn connect_stdout(instance: &mut Instance, is_traced: bool) {
    if is_traced || io::stdout().is_terminal() {
        instance.set_output(io::stdout());
    } else {
        instance.set_output(BufWriter::with_capacity(STREAM_BUFFER_BYTES, io::stdout()));
    }
}
