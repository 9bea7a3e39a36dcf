//! From a plan to Cranelift IR: one function, `fn(context, entry) -> exit`.
//!
//! [`region`] lays out the function. [`data`] lowers what is inside a block, and [`control`] the ways
//! between blocks and out of the region.

mod choice;
mod control;
mod data;
mod lowerer;
mod region;
mod sweep;

use std::fmt::Write;

use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{self, AbiParam, Signature, UserFuncName};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

use super::native::{Exit, Reason};
use super::plan::Plan;
use super::profile::Profile;
use crate::jit::{ExitSite, Function, Group, Position, Target};
use crate::vm::hype::baseline::Baseline;
use crate::vm::hype::dis::instruction_text;
use lowerer::Lowerer;

pub(super) fn lower(
    target: &Target,
    baseline: &Baseline,
    plan: &Plan,
    profile: &Profile,
    position: Position,
) -> (Group, Vec<Exit>) {
    let call_conv = target.c_call_conv();
    let params = vec![AbiParam::new(I64), AbiParam::new(I32)];
    let signature = Signature {
        params,
        returns: vec![AbiParam::new(I32)],
        call_conv,
    };
    let mut ir = ir::Function::with_name_signature(UserFuncName::default(), signature);
    let mut builder_context = FunctionBuilderContext::new();
    let mut lowerer = Lowerer::new(
        FunctionBuilder::new(&mut ir, &mut builder_context),
        plan,
        profile,
        call_conv,
    );
    lowerer.region();
    let Lowerer { mut b, exits, .. } = lowerer;
    b.seal_all_blocks();
    b.finalize(target.frontend_config());

    let site = |exit: &Exit| {
        // An unknown target is reported at the jump, which is the byte before its base.
        let pc = exit.pc - usize::from(exit.reason == Reason::UnknownTarget);
        ExitSite {
            pc,
            line: baseline.lines.line(pc),
            reason: exit.reason.text(),
        }
    };
    let group = Group {
        functions: vec![Function { position, ir }],
        exits: exits.iter().map(site).collect(),
        instructions: plan.instructions(),
        bytecode: bytecode(baseline, plan),
    };
    (group, exits)
}

/// The instructions of the region's blocks, in the program's order.
fn bytecode(baseline: &Baseline, plan: &Plan) -> String {
    let mut addresses: Vec<_> = plan
        .nodes
        .iter()
        .flat_map(|node| node.addresses(&baseline.code))
        .collect();
    addresses.sort_unstable();
    addresses.dedup();
    addresses.into_iter().fold(String::new(), |mut text, pc| {
        let line = baseline
            .lines
            .line(pc)
            .map(|line| format!("# line {line}"))
            .unwrap_or_default();
        let _ = writeln!(
            text,
            "{}",
            format!("{pc:6}  {:24}{line}", instruction_text(&baseline.code, pc)).trim_end()
        );
        text
    })
}
