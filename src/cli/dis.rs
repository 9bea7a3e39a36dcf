//! `tierup dis`.

use std::io;

use tierup::shell::Shell;
use tierup::{EngineBuilder, RegionStats};

use super::args::Dis;
use super::backtrace::report_run_error;
use super::exit::Exit;
use super::failure::Failure;
use super::instance::{Loaded, finish};
use super::load::{ProgramFile, require_jit};
use super::output::print;
use super::{stats, style};

pub fn run(args: &Dis) -> Result<Exit, Failure> {
    let file = ProgramFile::read(&args.file.path, args.file.vm)?;
    let engine = args.limits.builder().tier(args.tier.into());
    if args.native {
        // A short run must not end before its code is there to be listed.
        let engine = engine.background_compilation(false);
        return native(&file, engine.keep_listings(true));
    }
    let program = file.compile(&engine.build())?;
    print(if args.dot {
        program.to_dot()
    } else {
        program.disassemble()
    })?;
    Ok(Exit::Success)
}

/// Runs the program with its output discarded, and lists whatever was compiled on the way.
fn native(file: &ProgramFile, engine: EngineBuilder) -> Result<Exit, Failure> {
    let shell = Shell::new(&file.path, [file.path.to_string_lossy()]);
    let Loaded {
        mut instance,
        shell,
        places,
        ..
    } = Loaded::with(file, shell, engine)?;
    require_jit(file.vm, "--native")?;
    instance.set_output(io::sink());
    let ending = finish(&mut instance);
    let attempts = instance.stats().attempts;
    print(attempts.iter().map(listing).collect::<Vec<_>>().join("\n"))?;
    if attempts.is_empty() {
        style::note(
            "Nothing was compiled. With --tier jit, code is compiled without waiting for it to get hot.",
        );
    }
    if let Err(error) = &ending {
        report_run_error(&places, error);
    }
    Ok(Exit::of(&ending, shell.exit_code()))
}

fn listing(region: &RegionStats) -> String {
    let mut text = format!("==== region at {}\n", stats::title(region));
    text.extend(
        region
            .not_compiled
            .iter()
            .map(|why| format!("not compiled: {why}\n")),
    );
    if let Some(listing) = &region.listing {
        let parts = [&listing.bytecode, &listing.ir, &listing.machine_code];
        for (heading, part) in ["bytecode", "Cranelift IR", "machine code"]
            .iter()
            .zip(parts)
        {
            text += &format!("---- {heading}\n{}\n", part.trim_end());
        }
    }
    text
}
