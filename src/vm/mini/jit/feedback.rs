//! What the interpreter has seen at each instruction. It holds no pointer into a heap, so it can go from one instance
//! to another. Observations only grow.

use std::sync::Arc;

use super::seen::Seen;
use super::ssa::Pc;
use crate::vm::mini::rules::Receiver;
use crate::vm::mini::value::{BindingId, ClassId, Shape, Value};

/// The most kinds of object, and callees, that one instruction keeps apart.
const MAX_CASES: usize = 10;
const MAX_CALLEES: usize = 6;

/// After this many surprises a function's unseen code is compiled too: for the likeliest operands, and later for any.
pub(crate) const SURPRISES_TO_GUESS: u8 = 3;
const SURPRISES_TO_GIVE_UP: u8 = 6;

/// In the script set: one kind of value that a name was looked up in, or stored into.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Case {
    /// A value that is no map.
    Type(Receiver),
    /// This very map, which is watched.
    Watched(ClassId),
    /// A record that has the name in this slot.
    Slot(Shape, u32),
    /// A dictionary that has it at this position.
    Entry(Shape, u32),
    /// A map whose shape shows that it lacks the name. If the lookup goes on in a parent, that is in this slot.
    Lacks(Shape, Option<(u32, ClassId)>),
    /// A record that gains the name, and with it the second shape.
    Gains(Shape, Shape),
}

/// In the base set: how a constant name was found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Lookup {
    pub name: Value,
    pub holder: Holder,
    pub place: KeyPlace,
}

/// Where the search for a name ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Holder {
    /// In the map that the instruction indexes.
    Operand,
    /// Among the running frame's variables.
    Frame,
    Outer,
    /// Among the globals, after the outer map's filter had ruled that out.
    Globals,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum KeyPlace {
    /// It was the very key of the entry at this position.
    Entry(u32),
    /// It named a register of a running frame of this function.
    Register(u16, BindingId),
    Missing,
}

/// Alternatives, each with how often it was seen.
#[derive(Debug, Clone)]
pub(crate) struct Tally<T> {
    counts: Vec<(T, u32)>,
    /// How often it was one that is not among them.
    pub others: u32,
}

impl<T> Default for Tally<T> {
    fn default() -> Self {
        Self {
            counts: Vec::new(),
            others: 0,
        }
    }
}

impl<T: Copy + PartialEq> Tally<T> {
    /// `None` stands for what no alternative can describe.
    fn add(&mut self, item: Option<T>, limit: usize) {
        let known = self.counts.iter().position(|it| Some(it.0) == item);
        let count = match (known, item) {
            (Some(at), _) => &mut self.counts[at].1,
            (None, Some(item)) if self.counts.len() < limit => return self.counts.push((item, 1)),
            (None, _) => &mut self.others,
        };
        *count = count.saturating_add(1);
    }

    fn unknown() -> Self {
        Self {
            others: 1,
            ..Self::default()
        }
    }

    /// How many alternatives it has.
    pub fn count(&self) -> usize {
        self.counts.len()
    }

    pub fn is_empty(&self) -> bool {
        self.counts.is_empty() && self.others == 0
    }

    /// Each alternative with its share, the most frequent first.
    pub fn shares(&self) -> Vec<(T, f32)> {
        let total: f32 = self.counts.iter().map(|it| it.1 as f32).sum::<f32>() + self.others as f32;
        let mut shares: Vec<_> = self
            .counts
            .iter()
            .map(|&(item, count)| (item, count as f32 / total))
            .collect();
        shares.sort_by(|a, b| b.1.total_cmp(&a.1));
        shares
    }

    fn summary(&self) -> (usize, bool) {
        (self.counts.len(), self.others > 0)
    }
}

/// How little compiled code may assume at an instruction whose guards have kept failing, though nothing new was seen.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Caution {
    #[default]
    None,
    /// The passes neither add guards for it nor move its own.
    StayInPlace,
    /// It is compiled for any operands.
    Generic,
    /// The interpreter runs it.
    Step,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Feedback {
    pub count: u32,
    /// How often it jumped.
    pub jumps: u32,
    /// How often a map that it indexed had the key as its own, and how often not.
    pub hits: u32,
    pub misses: u32,
    /// For a call of an intrinsic, the arguments that that got.
    pub operands: [Seen; 3],
    /// What it has looked up: the value before any call of it.
    pub found: Seen,
    pub result: Seen,
    /// Whether it has run in a function, or called one, whose outer map was not the globals.
    pub has_met_closure: bool,
    /// Whether it has stored into a watched map under a computed key.
    pub has_met_watched: bool,
    /// For a `NEW`, the most slots that the parent's children needed.
    pub slots: u8,
    pub caution: Caution,
    pub cases: Tally<Case>,
    pub lookups: Tally<Lookup>,
    /// The functions that it called, as `Closure::code_of` gives them.
    pub callees: Tally<u64>,
}

impl Feedback {
    pub fn add_case(&mut self, case: Option<Case>) {
        self.cases.add(case, MAX_CASES);
    }

    pub fn add_lookup(&mut self, lookup: Option<Lookup>) {
        self.lookups.add(lookup, MAX_CASES);
    }

    pub fn has_room_for_case(&self) -> bool {
        self.cases.counts.len() < MAX_CASES || self.cases.others == 0
    }

    pub fn add_callee(&mut self, callee: Option<u64>) {
        self.callees.add(callee, MAX_CALLEES);
    }

    /// All but the counts.
    pub fn summary(&self) -> impl PartialEq + use<> {
        let directions = (
            self.jumps > 0,
            self.jumps < self.count,
            self.hits > 0,
            self.misses > 0,
        );
        let classes = (self.operands, self.found, self.result);
        (
            directions,
            classes,
            self.caution,
            (self.has_met_closure, self.has_met_watched),
            self.cases.summary(),
            self.lookups.summary(),
            self.callees.summary(),
        )
    }
}

#[derive(Clone, Default)]
pub(crate) struct FunctionProfile {
    /// For each instruction, one more than the index of its feedback, or zero if it was never seen to run.
    indexes: Vec<u32>,
    feedback: Vec<Feedback>,
    /// How often it had to be compiled again because it reached new code.
    pub surprises: u8,
}

impl FunctionProfile {
    pub fn at(&self, pc: Pc) -> Option<&Feedback> {
        let index = self.indexes.get(pc as usize)?.checked_sub(1)?;
        Some(&self.feedback[index as usize])
    }

    pub fn at_mut(&mut self, pc: Pc) -> &mut Feedback {
        let pc = pc as usize;
        if self.indexes.len() <= pc {
            self.indexes.resize(pc + 1, 0);
        }
        if self.indexes[pc] == 0 {
            self.feedback.push(Feedback::default());
            self.indexes[pc] = self.feedback.len() as u32;
        }
        &mut self.feedback[self.indexes[pc] as usize - 1]
    }

    pub fn count(&self, pc: Pc) -> u32 {
        self.at(pc).map_or(0, |feedback| feedback.count)
    }

    /// Whether the instruction at `pc` is to be compiled. In a function that keeps reaching new code, all are.
    pub fn covers(&self, pc: Pc) -> bool {
        self.surprises >= SURPRISES_TO_GUESS || self.at(pc).is_some()
    }

    /// What the compiler is to expect. Without observations it guesses.
    pub fn feedback_to_compile(&self, pc: Pc) -> Feedback {
        let known = self.at(pc);
        let mut feedback = known.cloned().unwrap_or_default();
        if feedback.caution >= Caution::Generic
            || (known.is_none() && self.surprises >= SURPRISES_TO_GIVE_UP)
        {
            let anything = Seen::all();
            (feedback.operands, feedback.found, feedback.result) =
                ([anything; 3], anything, anything);
            (feedback.cases, feedback.callees) = (Tally::unknown(), Tally::unknown());
            (feedback.lookups, feedback.has_met_closure) = (Tally::unknown(), true);
        }
        feedback
    }

    /// About how many of its `total` instructions are compiled.
    pub fn size_to_compile(&self, total: usize) -> usize {
        if self.surprises >= SURPRISES_TO_GUESS {
            total
        } else {
            self.size()
        }
    }

    /// How many of its instructions were seen to run.
    pub fn size(&self) -> usize {
        self.feedback.len()
    }
}

/// One instance's profile. Compiled code keeps the parts that it was made from, to tell later what is new.
#[derive(Default)]
pub(crate) struct Profile {
    /// By the function's number.
    functions: Vec<Option<Arc<FunctionProfile>>>,
}

impl Profile {
    pub fn of(&self, function: u32) -> Option<&Arc<FunctionProfile>> {
        self.functions.get(function as usize)?.as_ref()
    }

    fn place_of(&mut self, function: u32) -> &mut Option<Arc<FunctionProfile>> {
        if self.functions.len() <= function as usize {
            self.functions.resize(function as usize + 1, None);
        }
        &mut self.functions[function as usize]
    }

    pub fn of_mut(&mut self, function: u32) -> &mut FunctionProfile {
        Arc::make_mut(self.place_of(function).get_or_insert_default())
    }

    /// Takes over what another instance has seen of a function, if that is more than this one has.
    pub fn adopt(&mut self, function: u32, other: &Arc<FunctionProfile>) {
        let own = self.place_of(function);
        if own.as_ref().is_none_or(|own| own.size() < other.size()) {
            *own = Some(Arc::clone(other));
        }
    }

    pub fn count(&self, function: u32, pc: Pc) -> u32 {
        self.of(function).map_or(0, |profile| profile.count(pc))
    }
}
