//! Turning the frames of compiled code into the interpreter's.

use crate::runtime::heap::Gc;
use crate::vm::mini::exec::script::{Frame, Run};
use crate::vm::mini::jit::lower::{Layout, Source};
use crate::vm::mini::jit::ssa::{FrameState, Reg};
use crate::vm::mini::jit::tiers::{NativeFrame, Standing};
use crate::vm::mini::value::{Map, Value};

/// Where in the stack a frame's registers go, and its result.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub base: u32,
    pub result: u32,
}

impl NativeFrame<'_> {
    /// Pushes the interpreter's frames for it, all but the last `omitted`. Gives the place for the frame that the
    /// innermost is calling.
    pub(super) fn rebuild(
        self,
        run: &mut Run<'_, '_>,
        mut place: Place,
        omitted: usize,
        innermost: Standing,
    ) -> Place {
        let (layout, made) = (
            self.layout(),
            self.make_sunk_objects(&mut run.state.store.heap),
        );
        let (count, mut sources) = (layout.frames.len() - omitted, &layout.values[..]);
        for (at, state) in layout.frames[..count].iter().enumerate() {
            let own = sources
                .split_off(..=state.registers.len())
                .expect("each frame has its values");
            let standing = if at + 1 == count {
                innermost
            } else {
                Standing::Calling
            };
            place = self.push(run, place, (state, own), &made, standing);
        }
        place
    }

    /// Pushes only its innermost frame, which holds no sunk object, before its instruction.
    pub(super) fn push_innermost(self, run: &mut Run<'_, '_>, place: Place) {
        let Layout { frames, values, .. } = self.layout();
        let state = &frames[frames.len() - 1];
        let own = &values[values.len() - 1 - state.registers.len()..];
        self.push(run, place, (state, own), &[], Standing::Before);
    }

    fn push(
        self,
        run: &mut Run<'_, '_>,
        place: Place,
        (state, sources): (&FrameState, &[Source]),
        made: &[Value],
        standing: Standing,
    ) -> Place {
        let routine = run.state.linked.known_routine(state.function);
        let routine = routine.expect("binding the code has made the routines");
        let function = routine.function();
        let effects = function.instr(state.pc).effects();
        run.state.store.make_room(
            &mut run.state.frames,
            1,
            (place.base + routine.size) as usize,
        );
        let registers = &mut run.state.store.stack[place.base as usize..][..routine.size as usize];
        registers.fill(Value::NULL);
        for (&reg, &source) in state.registers.iter().zip(&sources[1..]) {
            registers[reg as usize] = self.read(source, made);
        }
        let result: Reg = effects.writes.start;
        if let Standing::After(value) = standing
            && !effects.writes.is_empty()
        {
            registers[result as usize] = value;
        }
        let outer: Option<Gc<Map>> = self.read(sources[0], made).map();
        run.state.frames.push(Frame {
            routine,
            position: routine.position(state.pc + u32::from(!matches!(standing, Standing::Before))),
            outer: outer.expect("a frame's outer variables are a map"),
            base: place.base,
            result: place.result,
        });
        match standing {
            Standing::Calling => Place {
                base: place.base + function.liveness().across(state.pc, &effects),
                result: place.base + result,
            },
            _ => place,
        }
    }
}

/// Replaces the frame at index `waiting`, which stands at its border, by the frames of the compiled functions that ran in
/// its place. `innermost` is the last of them, without its last `omitted` frames. It has called the frames above.
pub(super) fn flatten(
    run: &mut Run<'_, '_>,
    waiting: usize,
    innermost: Option<NativeFrame<'_>>,
    omitted: usize,
) {
    let called = run.state.frames.split_off(waiting + 1);
    let Frame { base, result, .. } = run.state.frames.pop().expect("a frame is waiting");
    let top = called
        .iter()
        .map(|frame| frame.base + frame.routine.size)
        .max()
        .unwrap_or(base);
    let registers = run.state.store.stack[base as usize..top as usize].to_vec();

    let chain: Vec<_> = innermost.into_iter().flat_map(NativeFrame::chain).collect();
    let mut place = Place { base, result };
    for (depth, frame) in chain.into_iter().enumerate().rev() {
        place = frame.rebuild(
            run,
            place,
            if depth == 0 { omitted } else { 0 },
            Standing::Calling,
        );
    }

    let shift = place.base - base;
    run.state
        .store
        .make_room(&mut run.state.frames, called.len(), (top + shift) as usize);
    run.state.store.stack[place.base as usize..][..registers.len()].copy_from_slice(&registers);
    for (above, mut frame) in called.into_iter().enumerate() {
        frame.base += shift;
        frame.result = if above == 0 {
            place.result
        } else {
            frame.result + shift
        };
        run.state.frames.push(frame);
    }
}
