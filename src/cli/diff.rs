//! `tierup diff`.

use std::fs;
use std::io::{self, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressStyle};
use tierup::diff::{Divergence, Generated, Observation, Verdict, compare_with};
use tierup::shell::Shell;
use tierup::{Bindings, Engine, Format, NotCompiled, Stats, Vm};

use super::args::Diff;
use super::exit::Exit;
use super::failure::Failure;
use super::load::{ProgramFile, require_jit};
use super::style::{BAD, GOOD, STRONG, note};
use super::units::count;

/// How much of two outputs is shown, from just before where they differ.
const SHOWN_OUTPUT_CHARS: usize = 32;

pub fn run(args: &Diff) -> Result<Exit, Failure> {
    match (&args.path, args.random, args.vm) {
        (Some(path), None, vm) => file(&ProgramFile::read(path, vm)?, args),
        (Some(path), Some(programs), vm) => {
            let file = ProgramFile::read(path, vm)?;
            let program = file.compile(&Engine::default())?;
            random(file.vm, programs, args.seed, |seed| {
                Generated::mutant(&program, seed)
            })
        }
        (None, Some(programs), None | Some(Vm::Mini)) if args.source => {
            random(Vm::Mini, programs, args.seed, |seed| {
                Some(Generated::miniscript(seed))
            })
        }
        (None, _, Some(vm)) if args.source => Err(Failure::usage(format!(
            "--source is for the mini VM, not for {vm}"
        ))),
        (None, Some(programs), Some(vm)) => random(vm, programs, args.seed, |seed| {
            if vm == Vm::Mini && seed % 2 == 1 {
                Some(Generated::miniscript(seed))
            } else {
                Generated::new(vm, seed)
            }
        }),
        (None, ..) => Err(Failure::usage(
            "give a file, or --random N with --vm or --source",
        )),
    }
}

fn file(file: &ProgramFile, args: &Diff) -> Result<Exit, Failure> {
    require_jit(file.vm, "diff")?;
    // The program runs many times, so it gets nothing that would leave a trace.
    let shell = Shell::sandboxed(&file.path, [file.path.to_string_lossy()]);
    let settings = args
        .limits
        .builder_without_fuel()
        .module_loader(shell.module_loader())
        .collector_stress(args.collector_stress);
    let bindings = match file.compile(&settings.clone().build())?.is_miniscript() {
        true => shell.bindings(),
        false => Bindings::new(),
    };
    let verdict = compare_with(
        &settings,
        &bindings,
        file.source(),
        &read_input()?,
        args.limits.fuel,
    );
    Ok(report(&verdict.map_err(|error| file.failure(error))?))
}

/// Every run needs the same input, so it is read ahead. A terminal gives none.
fn read_input() -> Result<Vec<u8>, Failure> {
    let mut input = Vec::new();
    if io::stdin().is_terminal() {
        note("The program gets no input. To give it some, redirect standard input.");
    } else {
        io::stdin()
            .read_to_end(&mut input)
            .map_err(|error| Failure::usage(format!("cannot read the input: {error}")))?;
    }
    Ok(input)
}

/// Compares the tiers on the programs that `generate` makes of consecutive seeds.
fn random(
    vm: Vm,
    programs: u64,
    first_seed: Option<u64>,
    generate: impl Fn(u64) -> Option<Generated>,
) -> Result<Exit, Failure> {
    require_jit(vm, "diff --random")?;
    let first_seed = first_seed.unwrap_or_else(|| fastrand::u32(..).into());
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} programs, {eta} left");
    let progress = ProgressBar::new(programs)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let mut compiled = 0;
    for seed in (0..programs).map(|number| first_seed.wrapping_add(number)) {
        let program =
            generate(seed).ok_or(Failure::usage(format!("the {vm} VM has no generator")))?;
        let verdict = program.compare().map_err(|error| {
            Failure::usage(format!("the program of seed {seed} does not load: {error}"))
        })?;
        if let Some(fault) = Fault::of(&verdict) {
            progress.finish_and_clear();
            return report_generated(program, seed, fault);
        }
        if let Verdict::Agree { stats, .. } = verdict {
            compiled += u64::from(stats.attempts.iter().any(|region| region.entries > 0));
        }
        progress.inc(1);
    }
    progress.finish_and_clear();
    let programs = count(programs, "program");
    say(format!(
        "{GOOD}The tiers agree{GOOD:#} on {programs} from seed {first_seed}; {compiled} ran native code."
    ));
    Ok(Exit::Success)
}

/// What a generated program can show to be wrong with a JIT.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fault {
    Difference,
    /// The compiler gave up, as it does when one of its own checks trips. The code is then interpreted,
    /// which would hide a wrong answer from the comparison.
    FailedCompilation,
}

impl Fault {
    fn of(verdict: &Verdict) -> Option<Self> {
        match verdict {
            Verdict::Agree { stats, .. } => {
                failed_compilation(stats).map(|_| Self::FailedCompilation)
            }
            Verdict::Differ { .. } => Some(Self::Difference),
        }
    }
}

/// Why the first compilation that failed did so.
fn failed_compilation(stats: &Stats) -> Option<&str> {
    stats
        .attempts
        .iter()
        .find_map(|region| match &region.not_compiled {
            Some(NotCompiled::Failed(cause)) => Some(cause.as_str()),
            _ => None,
        })
}

fn report_generated(program: Generated, seed: u64, fault: Fault) -> Result<Exit, Failure> {
    let finding = match fault {
        Fault::Difference => "The tiers differ",
        Fault::FailedCompilation => "A compilation fails",
    };
    note(format!(
        "{finding} on the program of seed {seed}. Shrinking it..."
    ));
    let program = program.shrink(|variant| {
        variant
            .compare()
            .is_ok_and(|verdict| Fault::of(&verdict) == Some(fault))
    });
    if let Ok(verdict) = program.compare() {
        report(&verdict);
    }
    let path = save(Path::new(""), &program, seed).map_err(|error| {
        say(&program.text);
        Failure::usage(format!("cannot save the program above: {error}"))
    })?;
    say(format!(
        "The program is saved as {}. Its first line says how to run it again.",
        path.display()
    ));
    Ok(Exit::Error)
}

/// Writes the program to a new file in `folder`. One that imports modules gets a new folder with them.
fn save(folder: &Path, program: &Generated, seed: u64) -> io::Result<PathBuf> {
    let (extension, comment) = if program.is_miniscript {
        ("ms", "//")
    } else {
        (program.vm.extension(Format::Assembly), "#")
    };
    let unused_path = |suffix: &str| {
        (0..)
            .map(|copy| folder.join(format!("diff-{seed}{}{suffix}", "_".repeat(copy))))
            .find(|path| !path.exists())
            .unwrap_or_default()
    };
    let path = if program.modules.is_empty() {
        unused_path(&format!(".{extension}"))
    } else {
        let own_folder = unused_path("");
        fs::create_dir(&own_folder)?;
        for (name, text) in &program.modules {
            fs::write(own_folder.join(format!("{name}.ms")), text)?;
        }
        own_folder.join(format!("main.{extension}"))
    };
    let (command, text) = (command_for(program, &path), &program.text);
    write!(fs::File::create_new(&path)?, "{comment} {command}\n{text}")?;
    Ok(path)
}

/// The shell command that compares the tiers on a saved program, with its input and its limits.
fn command_for(program: &Generated, path: &Path) -> String {
    let Generated {
        input,
        max_fuel,
        max_memory,
        max_depth,
        max_region_size,
        collector_stress,
        ..
    } = program;
    let lines: Vec<_> = input.lines().collect();
    let writer = if lines.len() > 1 {
        r"printf '%s\n'"
    } else {
        "echo"
    };
    format!(
        "{writer} {} | tierup diff {} --fuel {max_fuel} --max-memory {max_memory} --max-depth {max_depth} \
         --max-region-size {max_region_size}{}",
        lines.join(" "),
        path.display(),
        if *collector_stress {
            " --collector-stress"
        } else {
            ""
        },
    )
}

fn report(verdict: &Verdict) -> Exit {
    match verdict {
        Verdict::Agree {
            instructions,
            is_complete,
            stats,
            ..
        } => {
            let extent = if *is_complete { "all" } else { "the first" };
            let (instructions, regions) = (
                count(*instructions, "instruction"),
                count(stats.regions as u64, "region"),
            );
            say(format!(
                "{GOOD}The tiers agree{GOOD:#} on {extent} {instructions}, with {regions} compiled."
            ));
            if let Some(cause) = failed_compilation(stats) {
                note(format!(
                    "{BAD}warning{BAD:#}: a compilation failed, and left its code to the interpreter: {cause}"
                ));
            }
            Exit::Success
        }
        Verdict::Differ {
            tier,
            manner,
            divergence,
            ..
        } => {
            let tier = format!("{tier:?}").to_lowercase();
            say(format!(
                "{BAD}The tiers differ{BAD:#}: interp against {tier}, {manner}."
            ));
            say(explain(divergence, &tier));
            Exit::Error
        }
    }
}

/// The instruction that parts the runs, then both states side by side with the differences marked.
fn explain(divergence: &Divergence, tier: &str) -> String {
    let Divergence {
        before,
        expected,
        found,
        ..
    } = divergence;
    let mut lines = vec![match before {
        Some(before) => {
            format!(
                "They part at instruction {}: {} ({})",
                before.fuel_used + 1,
                before.instruction,
                position(before)
            )
        }
        None => "Counting fuel does not narrow it down, so these are the states at the end.".into(),
    }];
    let same_output = expected
        .output
        .chars()
        .zip(found.output.chars())
        .take_while(|(a, b)| a == b)
        .count();
    let [left, right] = [expected, found].map(|observation| facts(observation, same_output));
    let value = |facts: &[(String, String)], name: &str| {
        facts
            .iter()
            .find(|fact| fact.0 == name)
            .map_or("-".to_owned(), |fact| fact.1.clone())
    };
    let names = left.iter().chain(
        right
            .iter()
            .filter(|fact| left.iter().all(|other| other.0 != fact.0)),
    );
    let width = left
        .iter()
        .map(|fact| fact.1.chars().count())
        .max()
        .unwrap_or(0);
    lines.push(format!(
        "{STRONG}  {:12}  {:width$}  {tier}{STRONG:#}",
        "", "interp"
    ));
    for (name, _) in names {
        let (a, b) = (value(&left, name), value(&right, name));
        let row = format!("{name:12}  {a:width$}  {b}");
        lines.push(if a == b {
            format!("  {row}")
        } else {
            format!("{BAD}! {row}{BAD:#}")
        });
    }
    lines.join("\n")
}

fn facts(observation: &Observation, same_output: usize) -> Vec<(String, String)> {
    let status = match &observation.ending {
        None => "paused".into(),
        Some(Ok(())) => "halted".into(),
        Some(Err(error)) => format!("{}: {}", error.kind(), error.message()),
    };
    let skipped = same_output.saturating_sub(SHOWN_OUTPUT_CHARS / 2);
    let output: String = observation
        .output
        .chars()
        .skip(skipped)
        .take(SHOWN_OUTPUT_CHARS)
        .collect();
    let mut facts = vec![
        ("status".into(), status),
        ("position".into(), position(observation)),
        ("fuel used".into(), observation.fuel_used.to_string()),
        (
            "output".into(),
            format!("{}{output:?}", if skipped > 0 { "..." } else { "" }),
        ),
    ];
    facts.extend(
        observation
            .result
            .clone()
            .map(|result| ("result".into(), result)),
    );
    let callers = observation.backtrace.iter().enumerate().skip(1);
    facts.extend(callers.map(|(depth, caller)| (format!("caller {depth}"), caller.to_string())));
    facts.extend(observation.state.iter().cloned());
    facts
}

fn position(observation: &Observation) -> String {
    observation
        .backtrace
        .first()
        .map(ToString::to_string)
        .unwrap_or_default()
}

/// Writes a line of the report. The exit code tells the verdict even if nobody reads this.
fn say(text: impl std::fmt::Display) {
    let _ = writeln!(anstream::stdout(), "{text}");
}

#[cfg(test)]
mod tests {
    use tierup::diff::bisect;
    use tierup::{Engine, Source};

    use super::*;

    #[test]
    fn a_divergence_shows_the_instruction_and_both_states() {
        let runner = |text: &'static str| {
            move |fuel| {
                let mut instance = Engine::default()
                    .compile(Source::assembly(Vm::Hype, text))
                    .unwrap()
                    .instantiate();
                let status = instance.run_for(fuel);
                Observation::of(&mut instance, status)
            }
        };
        let (right, wrong) = (
            runner("push 6\npush 3\nadd\nprint"),
            runner("push 6\npush 3\nsub\nprint"),
        );
        let wrong = |fuel| if fuel < 3 { right(fuel) } else { wrong(fuel) };
        let text = explain(&bisect(right, wrong, 10).unwrap(), "jit");
        let text = anstream::adapter::strip_str(&text).to_string();
        assert!(
            text.starts_with("They part at instruction 3: add (pc 4, line 3)\n"),
            "{text}"
        );
        let marked: Vec<_> = text
            .lines()
            .filter(|line| line.starts_with('!'))
            .flat_map(str::split_whitespace)
            .collect();
        assert_eq!(marked, ["!", "stack[0]", "9", "3"]);
    }

    #[test]
    #[cfg(feature = "jit")]
    fn a_failed_compilation_is_a_fault_though_the_tiers_agree() {
        let counter = Source::assembly(Vm::Hype, "push 0\ntop: push 1\nadd\njump top");
        let mut verdict =
            tierup::diff::compare(&Engine::builder(), counter, b"", Some(1000)).unwrap();
        assert!(Fault::of(&verdict).is_none());
        if let Verdict::Agree { stats, .. } = &mut verdict {
            stats.attempts[0].not_compiled = Some(NotCompiled::Failed("a check tripped".into()));
        }
        assert!(Fault::of(&verdict) == Some(Fault::FailedCompilation));
    }

    #[test]
    fn a_saved_program_overwrites_nothing_and_says_how_to_run_it() {
        let folder = tempfile::tempdir().unwrap();
        let program = Generated::new(Vm::Hype, 1).unwrap();
        let paths = [(); 2].map(|()| save(folder.path(), &program, 1).unwrap());
        assert_ne!(paths[0], paths[1]);
        let text = fs::read_to_string(&paths[1]).unwrap();
        assert!(
            text.starts_with("# echo ") && text.ends_with(&program.text),
            "{text}"
        );
    }

    #[test]
    fn a_saved_script_loads_from_its_file_and_finds_its_modules() {
        let folder = tempfile::tempdir().unwrap();
        for (is_miniscript, imports, name) in [
            (true, false, "diff-1.ms"),
            (false, false, "diff-1.msa"),
            (true, true, "diff-1/main.ms"),
            (false, true, "diff-1_/main.msa"),
        ] {
            let is_wanted = |program: &Generated| {
                program.is_miniscript == is_miniscript && program.modules.is_empty() != imports
            };
            let program = (0..).map(Generated::miniscript).find(is_wanted).unwrap();
            let path = save(folder.path(), &program, 1).unwrap();
            assert_eq!(path, folder.path().join(name));
            let text = fs::read_to_string(&path).unwrap();
            let command = text.lines().next().unwrap();
            assert!(command.contains(r" printf '%s\n' 3 0.5 "), "{command}");

            let Ok(file) = ProgramFile::read(&path, None) else {
                panic!("cannot read {name}");
            };
            assert!(file.compile(&Engine::default()).is_ok(), "{text}");
            for (module, text) in &program.modules {
                let found = Shell::new(&path, [""]).find_module(module).unwrap();
                assert_eq!(&fs::read_to_string(found).unwrap(), text);
            }
        }
    }
}
