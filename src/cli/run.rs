//! `tierup run`.

use std::error::Error;
use std::io;

use tierup::RunError;

use super::args::{Run, TierName};
use super::exit::Exit;
use super::failure::{Failure, report_run_error};
use super::instance::{connect_stdout, finish, start};
use super::load::{ProgramFile, require_jit};
use super::output::print;
use super::{json, stats, style, trace};

pub fn run(args: &Run) -> Result<Exit, Failure> {
    let file = ProgramFile::read(&args.file.path, args.file.vm)?;
    if args.tier == TierName::Jit {
        require_jit(file.vm, "--tier jit")?;
    }
    let engine = file
        .import_path()
        .give_to(args.limits.builder())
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
    Ok(Exit::of(&ending))
}

fn is_closed_pipe(error: &RunError) -> bool {
    let mut causes = std::iter::successors(error.source(), |&cause| cause.source());
    causes.any(|cause| {
        cause
            .downcast_ref::<io::Error>()
            .is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe)
    })
}
