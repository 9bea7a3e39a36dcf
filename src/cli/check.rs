//! `tierup check`.

use std::path::{Path, PathBuf};

use annotate_snippets::Level;
use serde_json::{Value, json};
use tierup::shell::Shell;
use tierup::{Diagnostic, Engine};

use super::args::Check;
use super::exit::Exit;
use super::failure::{Failure, render};
use super::json;
use super::load::ProgramFile;
use super::output::print;
use super::style::note;
use super::units::count;

/// A file's name and its warnings, or why it does not load.
type Findings = Result<(PathBuf, Vec<Diagnostic>), Failure>;

pub fn run(args: &Check) -> Result<Exit, Failure> {
    let (mut errors, mut warnings, mut listed) = (0, 0, Vec::new());
    for path in &args.paths {
        let findings = check(path);
        match &findings {
            Ok((_, found)) => warnings += found.len() as u64,
            Err(Failure::Load { error, .. }) => errors += error.diagnostics().len() as u64,
            Err(Failure::Usage(_)) => errors += 1,
        }
        match findings {
            findings if args.json => listed.extend(objects(path, &findings)),
            Ok((path, found)) => {
                for warning in &found {
                    note(render(&path, warning, Level::WARNING));
                }
            }
            Err(failure) => failure.report(),
        }
    }
    if args.json {
        let status = if errors == 0 { "valid" } else { "invalid" };
        let report = json!({ "version": json::VERSION, "status": status, "diagnostics": listed });
        print(format!("{report}\n"))?;
    } else if errors + warnings > 0 {
        note(format!(
            "{}, {}",
            count(errors, "error"),
            count(warnings, "warning")
        ));
    }
    Ok(if errors == 0 {
        Exit::Success
    } else {
        Exit::Invalid
    })
}

fn check(path: &Path) -> Findings {
    let file = ProgramFile::read_script(path)?;
    let shell = Shell::new(path, [""; 0]);
    let engine = Engine::builder()
        .module_loader(shell.module_loader())
        .build();
    match engine.check(file.source(), shell.bindings::<()>().names()) {
        Ok(warnings) => Ok((file.path, warnings)),
        Err(error) => Err(file.failure(error)),
    }
}

fn objects(path: &Path, findings: &Findings) -> Vec<Value> {
    let all = |found: &[Diagnostic]| found.iter().map(json::diagnostic).collect();
    let (severity, mut objects): (_, Vec<_>) = match findings {
        Ok((_, warnings)) => ("warning", all(warnings)),
        Err(Failure::Load { error, .. }) => ("error", all(error.diagnostics())),
        Err(Failure::Usage(message)) => ("error", vec![json!({ "message": message })]),
    };
    for object in &mut objects {
        object["file"] = path.to_string_lossy().into();
        object["severity"] = severity.into();
    }
    objects
}
