//! The text so far, and what is open at its end.

use std::fmt::Write;

use fastrand::Rng;

use crate::diff::choices::Choices;

/// The first variables count loops, one for each level of nesting. Scalars follow, then an array.
/// Above those come the locals of open scopes.
pub(super) const COUNTERS: usize = 2;
pub(super) const SCALARS: usize = 6;
pub(super) const VARIABLES: usize = 14;

/// Statements are added while the program has fewer lines than one of these. Compiling is nearly all of
/// a program's cost, so most are small.
const MAX_LINES: &[(u32, usize)] = &[(16, 18), (3, 45), (1, 100)];

/// A program with a bias multiplies each weight by one of these.
const BIAS_FACTORS: &[u32] = &[1, 1, 1, 6, 6, 36];

/// Writes one piece of a program.
pub(super) type Part<'a> = fn(&mut Writer<'a>);

/// How a function gets back to its caller.
#[derive(Clone, Copy)]
pub(super) enum Convention {
    /// The caller pushes the offset that the function's one return jumps by.
    Offset,
    /// The caller pushes its address.
    Address,
    /// The caller stores the offset in a variable.
    Variable,
}

/// A loop whose body is being written.
pub(super) struct OpenLoop {
    /// The code that ends a round and starts the next.
    pub next_round: String,
    /// The label after the loop.
    pub end: String,
}

pub(super) struct Writer<'a> {
    pub choices: &'a mut Choices,
    pub text: String,
    pub lines: usize,
    pub max_lines: usize,
    labels: usize,
    /// Decides which parts this program favours. Zero favours none.
    bias: u64,
    /// Outermost first. Each counts in the variable with its own index.
    pub loops: Vec<OpenLoop>,
    /// How many expressions or branches are open.
    pub depth: usize,
    /// How many variables the open scopes have added.
    pub locals: usize,
    /// The functions called so far. Each takes one value and returns one.
    pub functions: Vec<(String, Convention)>,
}

impl<'a> Writer<'a> {
    pub fn new(choices: &'a mut Choices) -> Self {
        let max_lines = choices.weighted(MAX_LINES);
        let bias = if choices.chance(75) {
            choices.bits()
        } else {
            0
        };
        Self {
            choices,
            text: String::new(),
            lines: 0,
            max_lines,
            labels: 0,
            bias,
            loops: Vec::new(),
            depth: 0,
            locals: 0,
            functions: Vec::new(),
        }
    }

    /// Writes the instructions in `code`, which are separated by commas.
    pub fn emit(&mut self, code: impl AsRef<str>) {
        for line in code.as_ref().split(", ") {
            let _ = writeln!(
                self.text,
                "{}{line}",
                if line.ends_with(':') { "" } else { "    " }
            );
            self.lines += 1;
        }
    }

    pub fn emit_one_of(&mut self, instructions: &[&str]) {
        let instruction = self.choices.pick(instructions);
        self.emit(instruction);
    }

    pub fn label(&mut self) -> String {
        self.labels += 1;
        format!("L{}", self.labels)
    }

    pub fn is_full(&self) -> bool {
        self.lines >= self.max_lines
    }

    /// Writes one of `parts`, each as likely as its weight and the program's bias say.
    pub fn one_of(&mut self, parts: &[(u32, Part<'a>)]) {
        let mut parts = parts.to_vec();
        if self.bias != 0 {
            // The weights tell one list of parts from another, so each keeps its bias throughout a program.
            let mut seed = self.bias;
            for &(weight, _) in &parts {
                seed = seed.rotate_left(7) ^ u64::from(weight);
            }
            let mut random = Rng::with_seed(seed);
            for (weight, _) in &mut parts {
                *weight *= BIAS_FACTORS[random.usize(..BIAS_FACTORS.len())];
            }
        }
        let part = self.choices.weighted(&parts);
        self.depth += 1;
        part(self);
        self.depth -= 1;
    }

    /// Code that always goes to `label`, in one of the ways that compilers spell that.
    pub fn jump_to(&mut self, label: &str) -> String {
        let way =
            self.choices
                .weighted(&[(6, "jump"), (3, "push 1, jcond"), (1, "push 0, not, jcond")]);
        format!("{way} {label}")
    }

    /// The variable that counts the innermost loop.
    pub fn innermost_counter(&self) -> usize {
        self.loops.len().saturating_sub(1)
    }
}
