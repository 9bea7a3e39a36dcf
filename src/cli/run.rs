//! `tierup run`.

use std::error::Error;
use std::io::{self, BufReader, BufWriter, IsTerminal};

use tierup::{Instance, Program, RunError, Status, Vm};

use super::args::{Run, TierName};
use super::failure::{Failure, report_run_error};
use super::load::{ProgramFile, require_jit};
use super::{Exit, json, print, stats, style, syscalls, trace};

const STREAM_BUFFER_BYTES: usize = 64 << 10;

pub fn run(args: &Run) -> Result<Exit, Failure> {
    let file = ProgramFile::read(&args.file.path, args.file.vm)?;
    if args.tier == TierName::Jit {
        require_jit(file.vm, "--tier jit")?;
    }
    let engine = args
        .limits
        .builder()
        .tier(args.tier.into())
        .perf_map(args.perf_map)
        .build();
    let mut instance = start(&file.compile(&engine)?);
    if !args.json {
        connect_stdout(&mut instance, args.trace);
    }
    let ending = if args.trace {
        trace::run(&mut instance)
    } else {
        finish(&mut instance)
    };

    if args.json {
        print(json::report(
            &mut instance,
            &ending,
            args.limits.fuel.is_some(),
        ))?;
    } else if let Err(error) = &ending {
        if is_closed_pipe(error) {
            return Ok(Exit::Success);
        }
        report_run_error(&args.file.path, error);
    } else if !args.quiet && instance.has_result() {
        print(instance.result_text().unwrap_or_default() + "\n")?;
    }
    if args.stats {
        style::note(stats::render(&instance.stats()));
    }
    // The process is about to end, which frees a large heap faster than dropping it does.
    std::mem::forget(instance);
    Ok(exit(&ending))
}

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
    while instance.run()? != Status::Halted {}
    Ok(())
}

pub fn exit(ending: &Result<(), RunError>) -> Exit {
    match ending {
        Ok(()) => Exit::Success,
        Err(error) if error.kind().is_limit() => Exit::Limit,
        Err(_) => Exit::Error,
    }
}

/// Someone who watches sees each line at once. A file or a pipe gets large writes.
fn connect_stdout(instance: &mut Instance, is_traced: bool) {
    if is_traced || io::stdout().is_terminal() {
        instance.set_output(io::stdout());
    } else {
        instance.set_output(BufWriter::with_capacity(STREAM_BUFFER_BYTES, io::stdout()));
    }
}

fn is_closed_pipe(error: &RunError) -> bool {
    let mut causes = std::iter::successors(error.source(), |&cause| cause.source());
    causes.any(|cause| {
        cause
            .downcast_ref::<io::Error>()
            .is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe)
    })
}
