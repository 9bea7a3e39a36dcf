//! Holds a program to what its comments say.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};
use tierup::{Format, Vm};

use super::script::{MODULES, Runner, Script};

impl Script {
    pub fn check(&self, runner: &dyn Runner) -> Result<(), String> {
        let vm = self.language.vm();
        let mut expected = runner.run(self, &self.path, "interp");
        if self.comment("invalid").is_some() {
            return self.check_diagnostics(&expected);
        }
        self.check_report(&expected)?;
        same(
            "regions under interp",
            &expected["stats"].take()["regions"],
            &json!(0),
        )?;
        for tier in ["jit", "auto"].into_iter().filter(|_| vm.has_jit()) {
            let mut report = runner.run(self, &self.path, tier);
            let stats = report["stats"].take();
            same(&format!("the report under {tier}"), &report, &expected)?;
            self.check_attempts(tier, stats["attempts"].as_array().unwrap())?;
        }
        self.check_round_trip(runner, vm, &expected)
    }

    fn check_diagnostics(&self, report: &Value) -> Result<(), String> {
        let wanted = self.comments("invalid");
        let found = report["error"]["diagnostics"]
            .as_array()
            .ok_or(format!("it loaded: {report}"))?;
        let matches = |(&(line, text), problem): (&(usize, &str), &Value)| {
            let says = |key: &str| {
                problem[key]
                    .as_str()
                    .is_some_and(|said| said.contains(text))
            };
            problem["line"] == line && (says("message") || says("help"))
        };
        let all_match = wanted.len() == found.len() && wanted.iter().zip(found).all(matches);
        if all_match {
            Ok(())
        } else {
            Err(format!("expected {wanted:?}, found {}", json!(found)))
        }
    }

    fn check_report(&self, report: &Value) -> Result<(), String> {
        let error = &report["error"];
        let kind = self.comment("error").or(self.comment("error here"));
        same(
            &format!("the kind of {error}"),
            &error["kind"],
            &json!(kind),
        )?;
        same(
            "the output",
            &report["output"],
            &json!(self.lines("expect")),
        )?;
        if let Some((line, _)) = self.comments("error here").first() {
            same("the error's line", &error["line"], &json!(line))?;
        }
        if self
            .comment("message")
            .is_some_and(|text| !error["message"].as_str().unwrap_or("").contains(text))
        {
            return Err(format!("the message is {}", error["message"]));
        }
        let words: fn(&str) -> Value = |text| text.split_whitespace().collect();
        let frames = error["backtrace"].as_array().into_iter().flatten();
        let functions = frames
            .map(|frame| frame["function"].as_str().unwrap_or("-"))
            .collect();
        let checks = [
            ("stack", &report["stack"], words),
            ("vars", &report["vars"], words),
            ("backtrace", &functions, words),
            ("result", &report["result"], |text| json!(text)),
            ("fuel used", &report["fuel_used"], |text| {
                text.parse().unwrap()
            }),
        ];
        let mut asserts_something = kind.is_some() || self.comment("expect").is_some();
        for (key, found, parse) in checks {
            if let Some(text) = self.comment(key) {
                same(key, found, &parse(text))?;
                asserts_something = true;
            }
        }
        if asserts_something {
            Ok(())
        } else {
            Err("it expects nothing".into())
        }
    }

    fn check_attempts(&self, tier: &str, attempts: &[Value]) -> Result<(), String> {
        let has_failed = |attempt: &&Value| {
            attempt["not_compiled"]
                .to_string()
                .contains("compilation failed")
        };
        if let Some(attempt) = attempts.iter().find(has_failed) {
            return Err(format!("under {tier}: {attempt}"));
        }
        let must_enter = tier == "jit" && self.comment("compiled").is_some();
        if must_enter && attempts.iter().all(|attempt| attempt["entries"] == 0) {
            return Err(format!("no native code was entered: {}", json!(attempts)));
        }
        Ok(())
    }

    /// A bytecode file imports from its own folder.
    fn copy_modules(&self, to: &Path) {
        if self.text.contains("import") {
            fs::create_dir(to).unwrap();
            for module in fs::read_dir(self.modules()).into_iter().flatten() {
                let module = module.unwrap();
                fs::copy(module.path(), to.join(module.file_name())).unwrap();
            }
        }
    }

    fn check_round_trip(
        &self,
        runner: &dyn Runner,
        vm: Vm,
        expected: &Value,
    ) -> Result<(), String> {
        let folder = tempfile::tempdir().unwrap();
        let file = |name: &str, format| {
            folder
                .path()
                .join(name)
                .with_extension(vm.extension(format))
        };
        let (first, second) = (
            file("first", Format::Bytecode),
            file("second", Format::Bytecode),
        );
        self.copy_modules(&folder.path().join(MODULES));
        runner.assemble(&self.path, &first);
        let report = runner.run(self, &first, "auto");
        for pointer in ["/output", "/result", "/error/kind", "/fuel_used"] {
            same(
                &format!("{pointer} from bytecode"),
                &json!(report.pointer(pointer)),
                &json!(expected.pointer(pointer)),
            )?;
        }
        let text = file("second", Format::Assembly);
        fs::write(&text, runner.disassemble(&first)).unwrap();
        runner.assemble(&text, &second);
        let is_same = fs::read(first).unwrap() == fs::read(second).unwrap();
        if is_same {
            Ok(())
        } else {
            Err("its disassembly assembles to other bytes".into())
        }
    }
}

fn same(what: &str, found: &Value, expected: &Value) -> Result<(), String> {
    if found == expected {
        Ok(())
    } else {
        Err(format!("{what} is {found}, not {expected}"))
    }
}
