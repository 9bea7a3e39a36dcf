#![allow(unsafe_code)]

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Weak, mpsc};
use std::task::Poll;

use cranelift_codegen::ir::{self, AbiParam, InstBuilder, Signature, UserFuncName, types::I64};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

use super::memory::PAGE_BYTES;
use super::pool::{FOREGROUND, Kind, Pool};
use super::queue::MAX_WAITING_JOBS;
use super::{ExitSite, Function, Group, Jit, Pending, Position, Region, Target, thread};
use crate::runtime::config::{Config, Tier};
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

/// A program with a pool to itself, which a test may hold up.
fn jit_with_threads(thread_builder: fn() -> std::thread::Builder) -> Jit {
    let pool = Box::leak(Box::new(Pool::new(Kind::Background, thread_builder)));
    Jit::with_pool("test", &Config::default(), pool)
}

fn wait<T>(mut pending: Pending<T>) -> Option<(Arc<Region>, T)> {
    loop {
        match pending.take() {
            Poll::Ready(compiled) => return compiled,
            Poll::Pending => std::thread::yield_now(),
        }
    }
}

fn submit_chain(jit: &Jit, length: u32) -> Pending<()> {
    jit.submit(Position::default(), move |target| chain(target, length))
}

/// Returns once a job is running that goes on only when the sender is dropped.
fn hold_up(jit: &Jit) -> (Pending<()>, mpsc::Sender<()>) {
    let ((started, has_started), (release, is_released)) = (mpsc::channel(), mpsc::channel());
    let pending = jit.submit(Position::default(), move |target| {
        started.send(()).unwrap();
        let _ = is_released.recv();
        chain(target, 1)
    });
    has_started.recv().unwrap();
    (pending, release)
}

/// Calls the first function of a chain.
fn call(region: &Region, argument: i64) -> i64 {
    // SAFETY: `chain` gave the entry this signature, and the region is alive.
    let entry =
        unsafe { std::mem::transmute::<*const u8, extern "C" fn(i64) -> i64>(region.entry()) };
    entry(argument)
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
    let (region, ()) = wait(submit_chain(&jit, 200)).unwrap();
    assert_eq!(call(&region, 5), 205);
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
#[cfg(target_os = "linux")]
fn the_code_limit_is_counted_in_pages_that_regions_share() {
    let jit = jit(2 * PAGE_BYTES);
    let compiles = |length| wait(submit_chain(&jit, length)).is_some();
    // Each function takes one cache line, and two pages have 128.
    assert_eq!(
        [129, 100, 29, 27, 1, 1].map(compiles),
        [false, true, false, true, true, false]
    );
    assert_eq!(attempts(&jit)[5].not_compiled, Some(NotCompiled::CodeLimit));
}

#[test]
fn code_runs_on_while_more_is_added_to_its_pages() {
    let jit = jit(1 << 20);
    let (first, ()) = wait(submit_chain(&jit, 3)).unwrap();
    let is_done = AtomicBool::new(false);
    let regions = std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Relaxed) {
                assert_eq!(call(&first, 1), 4);
            }
        });
        let compile = |length| wait(submit_chain(&jit, length));
        let regions = Vec::from_iter((1..=60).map(compile));
        is_done.store(true, Relaxed);
        regions
    });
    drop(jit);
    for (length, compiled) in (1..).zip(regions) {
        assert_eq!(call(&compiled.unwrap().0, 0), length);
    }
}

#[test]
fn a_panic_while_compiling_is_only_a_refusal() {
    for jit in [
        jit(1 << 20),
        Jit::with_pool("test", &Config::default(), &FOREGROUND),
    ] {
        let pending = jit.submit::<()>(Position::default(), |_| panic!("on purpose"));
        assert!(wait(pending).is_none());
        assert!(matches!(
            attempts(&jit)[0].not_compiled,
            Some(NotCompiled::Failed(_))
        ));
        assert!(wait(submit_chain(&jit, 1)).is_some());
    }
}

#[test]
fn without_background_compilation_a_job_is_done_on_return() {
    for (tier, background_compilation) in [(Tier::Jit, true), (Tier::Auto, false)] {
        let config = Config {
            tier,
            background_compilation,
            ..Config::default()
        };
        let jit = Jit::new("test", &config);
        assert!(!jit.is_background());
        assert!(matches!(submit_chain(&jit, 1).take(), Poll::Ready(Some(_))));
    }
    assert!(Jit::new("test", &Config::default()).is_background());
}

#[test]
fn nothing_that_a_script_does_waits_for_a_running_job() {
    fn is_shareable(_: &(impl Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe)) {}
    let jit = jit_with_threads(thread::builder);
    let (mut first, release) = hold_up(&jit);
    is_shareable(&first);
    is_shareable(&jit);
    let second = submit_chain(&jit, 2);
    jit.decline(Position::default(), "for the test");
    assert!(first.take().is_pending());
    assert_eq!(attempts(&jit).len(), 1);

    drop(release);
    assert_eq!(call(&wait(second).unwrap().0, 0), 2);
    assert!(matches!(first.take(), Poll::Ready(Some(_))));
    assert!(matches!(first.take(), Poll::Ready(None)));
}

#[test]
fn dropping_a_program_drops_its_waiting_jobs_and_abandons_the_running_one() {
    let jit = jit_with_threads(thread::builder);
    let (running, release) = hold_up(&jit);
    let captured = Arc::new(1);
    let watch: Weak<u32> = Arc::downgrade(&captured);
    let mut waiting = jit.submit(Position::default(), move |target| chain(target, *captured));
    drop(jit);
    assert!(watch.upgrade().is_none());
    assert!(matches!(waiting.take(), Poll::Ready(None)));
    drop(release);
    assert!(wait(running).is_none());
}

#[test]
fn a_job_may_be_the_last_owner_of_its_program() {
    let jit = Arc::new(jit_with_threads(thread::builder));
    let (_running, release) = hold_up(&jit);
    let (owner, watch) = (jit.clone(), Arc::downgrade(&jit));
    let pending = jit.submit(Position::default(), move |target| {
        drop(owner);
        chain(target, 1)
    });
    drop((jit, release));
    assert!(wait(pending).is_none() && watch.upgrade().is_none());
}

#[test]
fn a_job_that_nobody_awaits_is_skipped() {
    let jit = jit_with_threads(thread::builder);
    let (_running, release) = hold_up(&jit);
    drop(submit_chain(&jit, 1));
    drop(release);
    wait(submit_chain(&jit, 1));
    assert_eq!(attempts(&jit).len(), 2);
}

#[test]
fn a_job_beyond_the_bound_of_the_queue_is_refused() {
    let jit = jit_with_threads(thread::builder);
    let (_running, _release) = hold_up(&jit);
    for _ in 0..MAX_WAITING_JOBS {
        assert!(submit_chain(&jit, 1).take().is_pending());
    }
    assert!(matches!(submit_chain(&jit, 1).take(), Poll::Ready(None)));
    assert!(matches!(
        attempts(&jit)[0].not_compiled,
        Some(NotCompiled::Declined(_))
    ));
}

#[test]
fn without_a_thread_a_job_is_refused() {
    // No address space has room for this stack.
    let jit = jit_with_threads(|| std::thread::Builder::new().stack_size(1 << 60));
    assert!(matches!(submit_chain(&jit, 1).take(), Poll::Ready(None)));
    assert!(matches!(
        attempts(&jit)[0].not_compiled,
        Some(NotCompiled::Failed(_))
    ));
}

#[test]
fn attempts_that_lead_to_no_code_use_up_the_effort_too() {
    let jit = jit(PAGE_BYTES);
    let is_translated = || {
        let (translated, was_translated) = mpsc::channel();
        wait(jit.submit::<()>(Position::default(), move |_| {
            translated.send(()).unwrap();
            Err(NotCompiled::Declined("for the test".into()))
        }));
        was_translated.try_recv().is_ok()
    };
    let translations = (0..2000).take_while(|_| is_translated()).count();
    assert!((1000..1010).contains(&translations), "{translations}");
}
