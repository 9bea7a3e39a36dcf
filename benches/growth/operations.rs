//! The operations of `operations.txt`, as instances that stand just before them.
//!
//! The library's own tests include this file too. Its parent module imports the library's names.

use std::io::{self, BufReader, Read};

use super::{Bindings, EngineBuilder, Instance, Pause, RunError, Source, Status, Vm};

pub const TEXT: &str = include_str!("operations.txt");

/// What `import "module"` finds.
pub const MODULE: &str = "x = 1";

pub struct Operation {
    pub name: &'static str,
    /// `None` for MiniScript.
    pub vm: Option<Vm>,
    text: &'static str,
}

pub fn all() -> impl Iterator<Item = Operation> {
    parse(TEXT)
}

/// The operations of a text in the format of `operations.txt`.
pub fn parse(text: &'static str) -> impl Iterator<Item = Operation> {
    text.split("\n== ").skip(1).map(|block| {
        let (name, text) = block.split_once('\n').expect("an operation has a text");
        let is_named = |vm: &Vm| name.ends_with(&format!("({})", vm.name()));
        let vm = Vm::ALL.iter().copied().find(is_named);
        Operation { name, vm, text }
    })
}

impl Operation {
    /// Its program. `n` should be a multiple of 200.
    pub fn text(&self, n: usize) -> String {
        match self.vm {
            Some(_) => self.text.replace(" / ", "\n").replace("$n", &n.to_string()),
            None => format!("r = 0; n = {n}\n{}", self.text.replace("--\n", "yield\n")),
        }
    }

    /// An instance that has made its data.
    pub fn prepare(
        &self,
        settings: EngineBuilder,
        bindings: &Bindings<()>,
        n: usize,
    ) -> Result<Instance, RunError> {
        let engine = settings
            .max_depth(usize::MAX)
            .module_loader(|_| Ok(MODULE.into()))
            .build();
        let text = self.text(n);
        let source = match self.vm {
            Some(vm) => Source::assembly(vm, &text),
            None => Source::miniscript(&text),
        };
        let program = engine.compile(source);
        let mut instance = program
            .unwrap_or_else(|error| panic!("{}: {error}", self.name))
            .instantiate();
        instance.set_input(BufReader::new(io::repeat(b'\n').take(n as u64)));
        instance.set_output(io::sink());
        if self.vm.is_none() {
            instance.bind(bindings);
            assert_eq!(instance.run()?, Status::Paused(Pause::Yield));
        }
        Ok(instance)
    }
}
