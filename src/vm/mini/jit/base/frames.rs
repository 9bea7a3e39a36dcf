//! Turning the frames of compiled code into the interpreter's. Each has its place in the stack already.

use super::build::{OWN, WINDOW};
use super::run::index_of;
use super::survey::CallSite;
use crate::vm::mini::exec::base::{Frame, Run};
use crate::vm::mini::jit::lower::{Context, Layout};
use crate::vm::mini::jit::tiers::{NativeFrame, Standing};

/// The index in the stack of a compiled function's `r0`.
pub(super) fn base_of(native: NativeFrame<'_>, context: &Context) -> usize {
    let Layout { frames, values, .. } = native.layout();
    debug_assert_eq!(frames[0].registers.last(), Some(&WINDOW));
    index_of(native.read_word(values[frames[0].registers.len()]), context)
}

/// Pushes the interpreter's frames for a compiled function, whose result goes to this index. Gives the same for the frame
/// that the innermost is calling.
pub(super) fn rebuild(
    run: &mut Run<'_, '_>,
    native: NativeFrame<'_>,
    mut result: usize,
    innermost: Standing,
    context: &Context,
) -> usize {
    let (layout, made) = (
        native.layout(),
        native.make_sunk_objects(&mut run.state.store.heap),
    );
    let (mut base, mut sources) = (base_of(native, context), &layout.values[..]);
    let map_of = |source| {
        native
            .read(source, &made)
            .map()
            .expect("it is a variable map")
    };
    for (at, state) in layout.frames.iter().enumerate() {
        let own = sources
            .split_off(..=state.registers.len())
            .expect("each frame has its values");
        let function = run.code.function(state.function as usize);
        let highest = state.registers.iter().rfind(|&&reg| reg < OWN);
        run.state.store.make_room(
            &mut run.state.frames,
            1,
            base + function
                .span
                .max(highest.map_or(0, |&reg| reg as usize + 1)),
        );

        let mut frame = Frame::new(
            function.entry + state.pc,
            base,
            result,
            map_of(own[0]),
            None,
        );
        let registers = &mut run.state.store.stack[base..];
        for (&reg, &source) in state.registers.iter().zip(&own[1..]) {
            match reg {
                WINDOW => {}
                OWN if function.scoped => frame.scope = Some(map_of(source)),
                OWN => frame.named.set(native.read_word(source)),
                _ => registers[reg as usize] = native.read(source, &made),
            }
        }
        let standing = if at + 1 == layout.frames.len() {
            innermost
        } else {
            Standing::Calling
        };
        if !matches!(standing, Standing::Before) {
            let CallSite {
                window,
                dst,
                resume,
            } = CallSite::at(run.code, function, state.pc);
            frame.pc = function.entry + resume;
            (result, base) = (base + dst as usize, base + window as usize);
        }
        if let Standing::After(value) = standing {
            (run.state.store.stack[base], run.state.store.stack[result]) = (value, value);
        }
        run.state.frames.push(frame);
    }
    result
}

/// Replaces the frame at index `waiting` by the frames of the compiled functions that ran in its place. `innermost` is the
/// last of them, and has called the frames above.
pub(super) fn flatten(
    run: &mut Run<'_, '_>,
    waiting: usize,
    innermost: Option<NativeFrame<'_>>,
    context: &Context,
) {
    let mut called = run.state.frames.split_off(waiting + 1);
    let mut result = run.state.frames.pop().expect("a frame is waiting").result as usize;
    let chain: Vec<_> = innermost.into_iter().flat_map(NativeFrame::chain).collect();
    for native in chain.into_iter().rev() {
        result = rebuild(run, native, result, Standing::Calling, context);
    }
    called[0].result = result as u32;
    run.state
        .store
        .make_room(&mut run.state.frames, called.len(), 0);
    run.state.frames.append(&mut called);
}
