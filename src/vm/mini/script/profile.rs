//! From the profiler's samples to lines of source.

use std::cmp::Reverse;

use foldhash::HashMap;

use crate::runtime::error::Location;
use crate::runtime::stats::LineTime;
use crate::vm::mini::exec::script::{Position, State};

pub(super) fn line_times(state: &State) -> Vec<LineTime> {
    let mut routines: Vec<_> = state.linked.routines().collect();
    routines.sort_by_key(|routine| routine.entry.as_ptr());
    let mut lines = HashMap::default();
    for (address, activity, time) in state.sampler.iter().flat_map(|sampler| sampler.times()) {
        // Each sample is the address of an `Op` of a function that has been called.
        let routine =
            routines[routines.partition_point(|it| it.entry.as_ptr().addr() <= address) - 1];
        let (function, pc) = (
            routine.function(),
            routine.pc(Position::of(routine.entry.as_ptr().with_addr(address))),
        );
        let entry = lines.entry((function.id(), function.line(pc), activity as usize));
        let line = entry.or_insert_with(|| LineTime {
            location: Location {
                pc: None,
                ..function.location(pc)
            },
            activity,
            time: Default::default(),
        });
        line.time += time;
    }
    let mut lines: Vec<_> = lines.into_iter().collect();
    lines.sort_by_key(|(key, line)| (Reverse(line.time), *key));
    lines.into_iter().map(|(_, line)| line).collect()
}
