//! Runs programs through the `tierup` binary.

use std::path::Path;

use serde_json::Value;

use super::script::{Runner, Script};
use crate::support::{run_json, tierup};

pub struct Command;

impl Runner for Command {
    fn run(&self, script: &Script, path: &Path, tier: &str) -> Value {
        let flags = script.lines("flags");
        let arguments: Vec<_> = flags.split_whitespace().chain(["--tier", tier]).collect();
        run_json(path, &arguments, &script.lines("input"))
    }

    fn assemble(&self, path: &Path, output: &Path) {
        let mut command = tierup();
        command.arg("asm").arg(path);
        // Leaving the name to the command tests its choice too.
        if output.with_extension("") != path.with_extension("") {
            command.arg("-o").arg(output);
        }
        command.assert().success();
    }

    fn disassemble(&self, path: &Path) -> Vec<u8> {
        tierup().arg("dis").arg(path).unwrap().stdout
    }
}
