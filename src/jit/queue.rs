//! The order in which waiting jobs are done: those of one program one after the other, and the programs in turn.

use std::collections::{BTreeMap, VecDeque};

/// How many jobs of one program may wait. The bound is for each program, so that none can crowd another out.
pub(super) const MAX_WAITING_JOBS: usize = 1024;

/// Tells programs apart. None is used twice.
pub(super) type ProgramId = u64;

pub(super) struct Queue<J> {
    /// The waiting jobs of each program that has some, or has one running.
    lanes: BTreeMap<ProgramId, VecDeque<J>>,
    /// The programs that have a job waiting and none running.
    turns: VecDeque<ProgramId>,
}

impl<J> Queue<J> {
    pub const fn new() -> Self {
        Self {
            lanes: BTreeMap::new(),
            turns: VecDeque::new(),
        }
    }

    /// How many jobs could start now.
    pub fn ready(&self) -> usize {
        self.turns.len()
    }

    /// Hands the job back if too many are waiting.
    pub fn push(&mut self, program: ProgramId, job: J) -> Result<(), J> {
        let lane = self.lanes.entry(program).or_insert_with(|| {
            self.turns.push_back(program);
            VecDeque::new()
        });
        if lane.len() == MAX_WAITING_JOBS {
            return Err(job);
        }
        lane.push_back(job);
        Ok(())
    }

    /// The next job. Its program gets no other turn before [`finish`](Self::finish).
    pub fn start(&mut self) -> Option<(ProgramId, J)> {
        let program = self.turns.pop_front()?;
        Some((program, self.lanes.get_mut(&program)?.pop_front()?))
    }

    pub fn finish(&mut self, program: ProgramId) {
        match self.lanes.get(&program) {
            Some(lane) if !lane.is_empty() => self.turns.push_back(program),
            _ => _ = self.lanes.remove(&program),
        }
    }

    /// Takes out the jobs of a program that will push no more.
    pub fn remove(&mut self, program: ProgramId) -> VecDeque<J> {
        let Some(lane) = self.lanes.remove(&program) else {
            return VecDeque::new();
        };
        self.turns.retain(|&other| other != program);
        lane
    }

    /// Takes out all jobs. None may be running.
    pub fn drain(&mut self) -> Vec<J> {
        self.turns.clear();
        let lanes = std::mem::take(&mut self.lanes);
        lanes.into_values().flatten().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn queue(jobs: &[(ProgramId, &'static str)]) -> Queue<&'static str> {
        let mut queue = Queue::new();
        for &(program, job) in jobs {
            queue.push(program, job).unwrap();
        }
        queue
    }

    #[test]
    fn programs_take_turns() {
        let mut queue = queue(&[
            (1, "a1"),
            (1, "a2"),
            (1, "a3"),
            (2, "b1"),
            (2, "b2"),
            (3, "c1"),
        ]);
        let mut order = Vec::new();
        while let Some((program, job)) = queue.start() {
            order.push(job);
            queue.finish(program);
        }
        assert_eq!(order, ["a1", "b1", "c1", "a2", "b2", "a3"]);
        assert!(queue.lanes.is_empty());
    }

    #[test]
    fn a_program_has_one_job_running_at_most() {
        let mut queue = queue(&[(1, "a1")]);
        assert_eq!(queue.start(), Some((1, "a1")));
        queue.push(1, "a2").unwrap();
        assert_eq!(queue.start(), None);
        queue.finish(1);
        assert_eq!(queue.start(), Some((1, "a2")));
    }

    #[test]
    fn a_program_can_be_removed_while_its_job_runs() {
        let mut queue = queue(&[(1, "a1"), (1, "a2"), (2, "b1"), (3, "c1")]);
        queue.start();
        assert_eq!(queue.remove(1), ["a2"]);
        assert_eq!(queue.remove(2), ["b1"]);
        queue.finish(1);
        assert_eq!([queue.start(), queue.start()], [Some((3, "c1")), None]);
    }

    #[test]
    fn a_full_lane_holds_up_only_its_own_program() {
        let mut queue = queue(&[(1, "a"); MAX_WAITING_JOBS]);
        assert_eq!([queue.push(1, "a"), queue.push(2, "b")], [Err("a"), Ok(())]);
    }
}
