//! `tierup dis`.

use std::io;

use tierup::{Program, RegionStats};

use super::args::Dis;
use super::exit::Exit;
use super::failure::{Failure, report_run_error};
use super::instance::{finish, start};
use super::load::{ProgramFile, require_jit};
use super::output::print;
use super::{stats, style};

pub fn run(args: &Dis) -> Result<Exit, Failure> {
    let file = ProgramFile::read(&args.file.path, args.file.vm)?;
    let program = file.compile(
        &file
            .import_path()
            .give_to(args.limits.builder())
            .tier(args.tier.into())
            .keep_listings(args.native)
            .build(),
    )?;
    if args.native {
        return native(args, &program);
    }
    print(if args.dot {
        program.to_dot()
    } else {
        program.disassemble()
    })?;
    Ok(Exit::Success)
}

/// Runs the program with its output discarded, and lists whatever was compiled on the way.
fn native(args: &Dis, program: &Program) -> Result<Exit, Failure> {
    require_jit(program.vm(), "--native")?;
    let mut instance = start(program);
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
        report_run_error(&args.file.path, error);
    }
    Ok(Exit::of(&ending))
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
