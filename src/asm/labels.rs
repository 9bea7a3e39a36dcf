//! Names for places in the code.

use indexmap::IndexMap;
use indexmap::map::Entry;

use super::{Problem, Problems, Token};

/// The labels of one scope, each with a position in whatever unit its assembler counts.
#[derive(Default)]
pub(crate) struct Labels<'a> {
    /// The position, and the line that defines it.
    defined: IndexMap<&'a str, (usize, u32), foldhash::fast::RandomState>,
}

impl<'a> Labels<'a> {
    /// Fails if the name is taken, in which case its first position stands.
    pub fn define(&mut self, label: Token<'a>, position: usize) -> Result<(), Problem<'a>> {
        match self.defined.entry(label.text) {
            Entry::Vacant(entry) => entry.insert((position, label.line)),
            Entry::Occupied(first) => {
                let problem = label.problem(format!("the label {label} is defined twice"));
                return Err(
                    problem.with_help(format!("it is first defined on line {}", first.get().1))
                );
            }
        };
        Ok(())
    }

    pub fn get(&self, name: &str) -> Option<usize> {
        self.defined.get(name).map(|&(position, _)| position)
    }

    /// The position of `label`, or `None` once it is reported as unknown.
    pub fn resolve(&self, label: Token<'a>, problems: &mut Problems<'a>) -> Option<usize> {
        let position = self.get(label.text);
        let known = self.defined.keys().copied();
        let position = position.ok_or_else(|| problems.unknown("label", label, known));
        problems.check(position)
    }
}
