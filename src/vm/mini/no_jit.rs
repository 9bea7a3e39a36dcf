//! Stands in for `jit` in a build without it.

pub(crate) mod base {
    use crate::runtime::config::Config;
    use crate::runtime::error::RunError;
    use crate::runtime::stats::Stats;
    use crate::vm::mini::exec::{Flow, base::Run};
    use crate::vm::mini::interp::base::{Countdowns, Op};

    pub(crate) struct Compiler;

    impl Compiler {
        pub fn new(_: &Config) -> Self {
            Self
        }

        pub fn add_stats(&self, _: &mut Stats) {}
    }

    #[derive(Default)]
    pub(crate) struct Tiering {}

    impl Tiering {
        pub fn drive(
            &mut self,
            _: &Compiler,
            mut run: Run<'_, '_>,
            ops: &[Op],
            countdowns: &mut Countdowns,
        ) -> Result<Flow, RunError> {
            loop {
                if let Some(stopped) = run.hindrance() {
                    return Ok(stopped);
                }
                match run.interpret(ops, countdowns, 0)? {
                    Flow::Site => countdowns.set(run.frame().pc, u16::MAX),
                    Flow::Next | Flow::NeedsFrames => {}
                    stopped => return Ok(stopped),
                }
            }
        }
    }
}

pub(crate) mod script {
    use crate::runtime::config::Config;
    use crate::runtime::error::RunError;
    use crate::runtime::machine::Pause;
    use crate::runtime::stats::Stats;
    use crate::vm::mini::exec::Flow;
    use crate::vm::mini::exec::script::{Frame, Run, State};

    pub(crate) struct Compiler;

    impl Compiler {
        pub fn new(_: &Config) -> Self {
            Self
        }

        pub fn add_stats(&self, _: &mut Stats) {}
    }

    pub(crate) struct Tiering;

    impl Tiering {
        pub fn new(_: &mut State) -> Self {
            Self
        }

        pub fn drive(&mut self, _: &Compiler, run: &mut Run<'_, '_>) -> Result<Flow, RunError> {
            loop {
                if run.is_interrupted() {
                    return Ok(Flow::Pause(Pause::Interrupt));
                }
                match run.interpret(0)? {
                    Flow::Site => {
                        let Frame {
                            routine, position, ..
                        } = *run.frame();
                        routine.countdowns[usize::from(routine.op(position).countdown)]
                            .set(u32::MAX);
                    }
                    Flow::Next | Flow::NeedsFrames => {}
                    stopped => return Ok(stopped),
                }
            }
        }
    }
}
