//! Which functions get calls of their own at an instruction, and which are inlined.

use std::sync::Arc;

use super::builder::{Activation, Builder, Description, InstructionSet, Join};
use super::route::Body;
use crate::vm::mini::bytecode::Relation;
use crate::vm::mini::jit::feedback::FunctionProfile;
use crate::vm::mini::jit::ssa::{NodeId, Op, Reason, Repr};
use crate::vm::mini::jit::ssa::{Parameter, Types};
use crate::vm::mini::value::{Callable, Closure, Value};

/// An instruction that has seen more than it can keep apart has tests only for what was at least this share of it.
pub(crate) const MIN_SHARE: f32 = 0.3;

/// The most functions that each get a call of their own at one instruction, however rare they are.
pub(crate) const MAX_TARGETS: usize = 3;

/// The most instructions, of those that were seen to run, in a function that is inlined.
const MAX_INLINED: usize = 120;

/// The same for a function that has 0, 1 or 2 frames among the callers already.
const MAX_INLINED_NESTED: [usize; 3] = [MAX_INLINED, 30, 20];
/// One with no more than these costs less in line than its call does.
const TINY: usize = 14;

/// Nothing is inlined whose call runs less often than this for each entry to the graph.
const MIN_WEIGHT: f32 = 0.02;

/// A larger one is inlined if its call runs this often for each of its instructions, and each entry to the graph.
const MIN_WEIGHT_PER_INSTRUCTION: f32 = 0.004;

/// Only tiny functions are inlined once the graph has this many nodes, and none at twice that.
const INLINING_BUDGET: usize = 2500;

const MAX_INLINED_FRAMES: usize = 6;

/// Whether a function is likely to be inlined where it is called often.
pub(crate) fn is_small(profile: &FunctionProfile) -> bool {
    profile.size() <= MAX_INLINED
}

impl<S: InstructionSet> Builder<'_, S> {
    /// The functions that get calls of their own, each with its share, and whether others are to be expected.
    pub fn targets(&self) -> (Vec<(u64, f32)>, bool) {
        let tally = &self.feedback.callees;
        let (mut targets, are_few) = (
            tally.shares(),
            tally.count() <= MAX_TARGETS && tally.others == 0,
        );
        // An intrinsic would otherwise be left to the interpreter.
        targets.retain(|&(code, share)| {
            are_few || share >= MIN_SHARE || Closure::parts_of(code).0 == Callable::Intrinsic
        });
        let has_others = targets.is_empty() || targets.len() < tally.count() || tally.others > 0;
        (targets, has_others)
    }

    /// Has `known` call each of the instruction's targets, behind a test of a closure's `code`, and `other` the rest.
    /// Each arm gives the values that are to meet afterwards.
    pub fn by_callee(
        &mut self,
        code: NodeId,
        mut known: impl FnMut(&mut Self, u64) -> Option<Vec<NodeId>>,
        other: impl FnOnce(&mut Self) -> Option<Vec<NodeId>>,
    ) -> Option<Vec<NodeId>> {
        if let Some(code) = self.graph.bits_of(code) {
            return known(self, code);
        }
        let (targets, has_others) = self.targets();
        let (mut results, mut left) = (Join::default(), 1.0);
        for (at, &(target, weight)) in targets.iter().enumerate() {
            let expected = self.graph.constant(target, Repr::Word);
            let is_target = self.test(Op::Same, &[code, expected]);
            let share = (has_others || at + 1 < targets.len()).then(|| weight / left);
            left -= weight;
            self.alternative(is_target, share, Reason::Callee, |this| {
                let values = known(this, target);
                this.arrive(&mut results, values);
            });
        }
        if has_others {
            let values = other(self);
            self.arrive(&mut results, values);
        }
        self.meet(results)
    }

    /// The argument with this position, which was `passed` if the call has that many. A caller that does not know its callee
    /// leaves the defaults to it.
    pub fn passed_or(&mut self, at: u32, passed: NodeId, default: NodeId) -> NodeId {
        let count = self.emit(Op::Parameter(Parameter::Count), &[], Repr::Int);
        let is_passed = self.int_compare(count, Relation::Gt, at.into());
        self.load(Op::Select, &[is_passed, passed, default], Types::PRESENT)
    }

    /// Whether to inline a function of `length` instructions here.
    pub fn is_worth_inlining(&self, function: u32, length: usize) -> bool {
        let Some(profile) = self.request.profile.of(function) else {
            return false;
        };
        let callers = &self.frame.callers.0;
        let active = callers
            .iter()
            .map(|frame| frame.function)
            .chain([self.frame.id]);
        let nestings = active.filter(|&id| id == function).count();
        let size = profile.size_to_compile(length);
        let is_frequent = self.weight() >= MIN_WEIGHT_PER_INSTRUCTION * size as f32
            && size <= MAX_INLINED_NESTED.get(nestings).copied().unwrap_or(0)
            && self.graph.node_count() <= INLINING_BUDGET;
        let is_tiny = size <= TINY
            && nestings == 0
            && self.weight() >= MIN_WEIGHT
            && self.graph.node_count() <= 2 * INLINING_BUDGET;
        profile.count(0) > 0
            && callers.len() + 1 < MAX_INLINED_FRAMES
            && self.size + size <= self.request.config.max_region_size / 4 * 3
            && (is_tiny || is_frequent)
    }

    /// Builds a function that is worth inlining, once `prepare` has set its registers. Gives the values that it has
    /// returned with.
    pub fn inline(
        &mut self,
        (id, body): (u32, S::Body),
        outer: NodeId,
        callers: Description,
        prepare: impl FnOnce(&mut Self),
    ) -> Option<Vec<NodeId>> {
        let profile = self.request.profile.of(id).expect("it was seen to run");
        let inlined = Activation {
            registers: vec![self.graph.value(Value::NULL); body.register_count()],
            profile: Arc::clone(profile),
            pc: 0,
            body,
            id,
            outer,
            callers,
        };
        let (caller, mut returns) = (std::mem::replace(&mut self.frame, inlined), Join::default());
        let (feedback, origin) = (std::mem::take(&mut self.feedback), self.origin);
        prepare(self);
        self.needs_checkpoint = true;
        self.follow_route(None, Some(&mut returns));
        (self.frame, self.feedback, self.origin) = (caller, feedback, origin);
        self.meet(returns)
    }
}
