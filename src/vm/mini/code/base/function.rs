//! A function, ready to run.

use std::cell::Cell;
use std::ops::Range;

use super::instr::{FunctionId, Pc};
use super::regset::RegSet;
use crate::vm::mini::value::{Names, Value};

pub(crate) struct Function {
    pub id: FunctionId,
    pub entry: Pc,
    /// One past the `Invalid` that ends it.
    pub end: Pc,
    /// One more than the highest register that it mentions.
    pub size: usize,
    /// How many registers its instructions may read or write. That can be more than `size`: an
    /// intrinsic's later arguments lie above the window that its `CALLFN` mentions.
    pub span: usize,
    /// What `CALL` puts in its registers: null, the parameters' defaults, and nulls up to `size`.
    pub fresh: Vec<Value>,
    pub parameters: usize,
    pub names: Names,
    /// The bindings that `CALL` puts in force. There is at least one word.
    pub parameter_names: Vec<u64>,
    /// Whether each of its frames has a variable map, which then holds the set of bindings in force.
    /// Other frames hold that set themselves, in one word.
    pub scoped: bool,
    /// The registers that its variable map may show.
    pub shown: RegSet,
}

impl Function {
    #[inline(always)]
    pub fn name_parameters(&self, bound: &[Cell<u64>]) {
        for (word, &bits) in bound.iter().zip(&self.parameter_names) {
            word.set(bits);
        }
    }

    /// Sets its registers from `first` up as `CALL` does.
    #[inline(always)]
    pub fn reset_registers(&self, registers: &mut [Value], first: usize) {
        // These are too few to be worth a call to `memcpy`, which `black_box` keeps the loop from becoming.
        for (register, &fresh) in registers[first..self.size]
            .iter_mut()
            .zip(&self.fresh[first..])
        {
            *register = fresh;
            std::hint::black_box(());
        }
    }

    pub fn pcs(&self) -> Range<Pc> {
        self.entry..self.end
    }
}
