//! `tierup asm`.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use tierup::{Engine, Format};

use super::args::Asm;
use super::exit::Exit;
use super::failure::Failure;
use super::load::ProgramFile;

pub fn run(args: &Asm) -> Result<Exit, Failure> {
    let input = &args.file.path;
    let file = ProgramFile::read(input, args.file.vm)?;
    let output = args
        .output
        .clone()
        .unwrap_or_else(|| input.with_extension(file.vm.extension(Format::Bytecode)));
    // Following links first means that a link is written through, and cannot disguise the input.
    let target = fs::canonicalize(&output).unwrap_or_else(|_| output.clone());
    if fs::canonicalize(input).is_ok_and(|input| input == target) {
        let problem = format!(
            "{} is the input, and is left as it is; name another file with -o",
            output.display()
        );
        return Err(Failure::usage(problem));
    }
    let mut program = file.compile(&Engine::default())?;
    if args.optimize {
        let refusal = || {
            Failure::usage(format!(
                "--optimize is for the mini VM, and this is a {} program",
                file.vm
            ))
        };
        program = program.optimized().ok_or_else(refusal)?;
    }
    replace(&target, &program.to_bytecode())
        .map_err(|error| Failure::usage(format!("cannot write {}: {error}", output.display())))?;
    Ok(Exit::Success)
}

/// Gives `path` all of `bytes` or leaves it as it was, by writing beside it and renaming.
fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing
        .as_ref()
        .is_some_and(|metadata| !metadata.is_file())
    {
        // A device or a pipe is written to, never replaced.
        return fs::write(path, bytes);
    }
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    let mut draft =
        tempfile::Builder::new().make_in(folder, |draft| fs::File::create_new(draft))?;
    if let Some(metadata) = existing {
        draft.as_file().set_permissions(metadata.permissions())?;
    }
    draft.write_all(bytes)?;
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    Ok(())
}
