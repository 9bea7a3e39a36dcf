//! One region's way through the compiler: from its graph, by way of a plan, to its entry points.

use std::sync::Arc;
use std::task::{Poll, ready};

use super::graph::Node;
use super::native::{EntryPoint, Exit, Native};
use super::plan::Plan;
use super::profile::Profile;
use super::{lower, verify};
use crate::jit::{Jit, Pending, Position};
use crate::vm::hype::baseline::Baseline;

/// All that the compiler's thread needs. It shares nothing with the script that the script changes.
pub(super) struct Order {
    pub baseline: Arc<Baseline>,
    pub nodes: Vec<Node>,
    pub profile: Profile,
    pub position: Position,
    pub is_metered: bool,
    /// How many regions this one replaces.
    pub generation: u32,
}

/// An order that has been submitted.
pub(super) struct Job {
    /// The address of the region's first block.
    pub root: usize,
    pub generation: u32,
    pending: Pending<(Plan, Vec<Exit>)>,
}

impl Order {
    pub fn submit(self, jit: &Jit) -> Job {
        let (root, generation) = (self.position.pc, self.generation);
        let pending = jit.submit(self.position.clone(), move |target| {
            let plan = Plan::new(self.nodes, &self.profile, self.is_metered);
            if cfg!(debug_assertions) {
                verify::verify(&plan);
            }
            let (group, exits) =
                lower::lower(target, &self.baseline, &plan, &self.profile, self.position);
            Ok((group, (plan, exits)))
        });
        Job {
            root,
            generation,
            pending,
        }
    }
}

impl Job {
    /// The region's entry points, each with its address in the script. `Ready(None)` if it was not compiled.
    pub fn take(&mut self) -> Poll<Option<Vec<(usize, EntryPoint)>>> {
        let Some((region, (plan, exits))) = ready!(self.pending.take()) else {
            return Poll::Ready(None);
        };
        let native = Arc::new(Native {
            region,
            exits,
            floor: plan.floor() as usize,
            margin: plan.margin,
            counts_exactly: plan.is_metered || !plan.has_refunds(),
            generation: self.generation,
            has_mispredicted: false.into(),
        });
        let entries = (0..).zip(plan.entries()).map(|(number, node)| {
            let entry = EntryPoint {
                native: native.clone(),
                number,
                debt: plan.facts[node].debt,
            };
            (plan.nodes[node].pc, entry)
        });
        Poll::Ready(Some(entries.collect()))
    }
}
