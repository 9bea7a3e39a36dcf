//! From one function's IR to its machine code.

use std::fmt::Write;
use std::ops::Range;

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::{CompiledCode, Context};

use super::{Function, Position, Target};
use crate::runtime::stats::{Listing, NotCompiled};

/// The unit in which the processor fetches instructions.
pub(super) const LINE_BYTES: usize = 64;

/// What a call takes beyond the frame that Cranelift reports: return address and frame pointer.
const LINKAGE_BYTES: usize = 16;

/// A function that is compiled but has no address yet.
pub(super) struct Unlinked {
    pub position: Position,
    pub context: Context,
    pub code: CompiledCode,
}

impl Unlinked {
    pub fn compile(
        target: &Target,
        function: Function,
        listing: Option<&mut Listing>,
    ) -> Result<Self, NotCompiled> {
        let Function { position, ir } = function;
        let mut context = Context::for_function(ir);
        context.set_disasm(listing.is_some());
        let compiled = context.compile(&*target.isa, &mut ControlPlane::default());
        compiled.map_err(|error| NotCompiled::failed(format!("{:?}", error.inner)))?;
        let code = context
            .take_compiled_code()
            .ok_or_else(|| NotCompiled::failed("Cranelift produced no code"))?;
        if let Some(listing) = listing {
            let _ = write!(listing.ir, "; {position}\n{}", context.func.display());
            let _ = write!(
                listing.machine_code,
                "; {position}\n{}",
                code.vcode.as_deref().unwrap_or_default()
            );
        }
        Ok(Self {
            position,
            context,
            code,
        })
    }

    /// How far into a line the function should start. Cranelift does not align loops, and a short loop
    /// that straddles two lines can take twice as long. So the whole function is shifted instead.
    pub fn padding(&self) -> usize {
        let CompiledCode {
            bb_starts,
            bb_edges,
            buffer,
            ..
        } = &self.code;
        let end_of = |block: u32| {
            bb_starts
                .iter()
                .copied()
                .filter(|&start| start > block)
                .min()
        };
        let back_edges = bb_edges
            .iter()
            .filter(|&&(from, to)| (to..to + LINE_BYTES as u32 * 2).contains(&from));
        let loops: Vec<_> = back_edges
            .filter_map(|&(from, to)| Some(to as usize..end_of(from)? as usize))
            .collect();
        let waste = |padding: &usize| -> usize {
            let spills_over = |code: &&Range<usize>| {
                ((code.start + padding) % LINE_BYTES + code.len()).div_ceil(LINE_BYTES)
                    > code.len().div_ceil(LINE_BYTES)
            };
            // The shorter the loop, the more an extra line costs it.
            loops
                .iter()
                .filter(spills_over)
                .map(|code| 4096 / code.len())
                .sum()
        };
        let paddings = (0..LINE_BYTES).step_by(buffer.alignment as usize);
        paddings.min_by_key(waste).unwrap_or(0)
    }

    pub fn frame_bytes(&self) -> usize {
        LINKAGE_BYTES
            + self
                .code
                .buffer
                .frame_layout()
                .map_or(0, |frame| frame.frame_to_fp_offset as usize)
    }
}
