#![allow(unsafe_code)]

use cranelift_codegen::ir::{self, AbiParam, InstBuilder, Signature, UserFuncName, types::I64};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

use super::code::PAGE_BYTES;
use super::{ExitSite, Function, Group, Jit, Position, Target};
use crate::runtime::config::Config;
use crate::runtime::stats::{NotCompiled, RegionStats, Stats};

fn jit(max_code_size: usize) -> Jit {
    Jit::new(
        "test",
        &Config {
            max_code_size,
            keep_listings: true,
            ..Config::default()
        },
    )
}

fn attempts(jit: &Jit) -> Vec<RegionStats> {
    let mut stats = Stats::default();
    jit.add_stats(&mut stats);
    stats.attempts
}

fn signature(call_conv: CallConv) -> Signature {
    Signature {
        params: vec![AbiParam::new(I64)],
        returns: vec![AbiParam::new(I64)],
        call_conv,
    }
}

/// A chain of `length` functions, each of which adds one to what the next returns.
fn chain(target: &Target, length: u32) -> Result<(Group, ()), NotCompiled> {
    let link = |index| {
        let call_conv = if index == 0 {
            target.c_call_conv()
        } else {
            CallConv::Tail
        };
        let mut ir =
            ir::Function::with_name_signature(UserFuncName::default(), signature(call_conv));
        let mut context = FunctionBuilderContext::new();
        let mut b = FunctionBuilder::new(&mut ir, &mut context);
        let block = b.create_block();
        b.append_block_params_for_function_params(block);
        b.switch_to_block(block);
        let mut value = b.block_params(block)[0];
        if index + 1 < length {
            let next = Target::callee(b.func, index + 1, signature(CallConv::Tail));
            let call = b.ins().call(next, &[value]);
            value = b.inst_results(call)[0];
        }
        let sum = b.ins().iadd_imm_s(value, 1);
        b.ins().return_(&[sum]);
        b.seal_all_blocks();
        b.finalize(target.frontend_config());
        Function {
            position: Position::default(),
            ir,
        }
    };
    let exits = vec![
        ExitSite {
            pc: 7,
            line: None,
            reason: "done"
        };
        2
    ];
    let functions = (0..length).map(link).collect();
    Ok((
        Group {
            functions,
            exits,
            instructions: 1,
            bytecode: String::new(),
        },
        (),
    ))
}

#[test]
fn functions_of_a_group_call_each_other_across_pages() {
    let jit = jit(1 << 20);
    let (region, ()) = jit
        .compile(Position::default(), |target| chain(target, 200))
        .unwrap();
    // SAFETY: `chain` gave the entry this signature, and the region is alive.
    let entry =
        unsafe { std::mem::transmute::<*const u8, extern "C" fn(i64) -> i64>(region.entry()) };
    assert_eq!(entry(5), 205);
    assert!(region.frame_bytes() >= 16);

    region.count_entry();
    region.count_exit(0);
    region.count_exit(1);
    let stats = &attempts(&jit)[0];
    assert_eq!(
        (stats.entries, stats.exits.len(), stats.exits[0].count),
        (1, 1, 2)
    );
    assert!(stats.listing.as_ref().unwrap().ir.contains("iadd"));
}

#[test]
fn the_code_limit_is_counted_in_pages() {
    let jit = jit(2 * PAGE_BYTES);
    let compiles = |length| {
        jit.compile(Position::default(), |target| chain(target, length))
            .is_some()
    };
    assert_eq!([200, 1, 1, 1].map(compiles), [false, true, true, false]);
    assert_eq!(attempts(&jit)[3].not_compiled, Some(NotCompiled::CodeLimit));
}

#[test]
fn a_panic_while_compiling_is_only_a_refusal() {
    let jit = jit(1 << 20);
    assert!(
        jit.compile::<()>(Position::default(), |_| panic!("on purpose"))
            .is_none()
    );
    assert!(matches!(
        attempts(&jit)[0].not_compiled,
        Some(NotCompiled::Failed(_))
    ));
    assert!(
        jit.compile(Position::default(), |target| chain(target, 1))
            .is_some()
    );
}
