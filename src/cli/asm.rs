//! `tierup asm`.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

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
    let cannot_write =
        |error| Failure::usage(format!("cannot write {}: {error}", output.display()));
    // Following links first means that a link is written through, and cannot disguise the input.
    let target = follow_links(&output).map_err(cannot_write)?;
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
    replace(&target, &program.to_bytecode()).map_err(cannot_write)?;
    Ok(Exit::Success)
}

/// Where a path leads, also through a link to a file that does not exist yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    /// As many as Linux follows.
    const MAX_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        if path.exists() {
            // The link of `/dev/stdout` to a pipe leads to no path.
            return Ok(fs::canonicalize(&path).unwrap_or(path));
        }
        match fs::read_link(&path) {
            Ok(target) => path = path.parent().unwrap_or(Path::new("")).join(target),
            Err(_) => return Ok(path),
        }
    }
    Err(io::Error::other("its links form a loop"))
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
