//! What happens near the memory limit, and what is given back before it comes to that.

use tierup::{Engine, EngineBuilder, ErrorKind, Instance, Program, RunError, Status, Vm};

use crate::embedding::on_each_tier as assembled;
use crate::script_embedding::on_each_tier;

const LIMIT: usize = 8 << 20;

fn limited() -> EngineBuilder {
    Engine::builder().max_memory(LIMIT)
}

fn run(program: &Program) -> (Instance, Result<Status, RunError>) {
    let mut instance = program.instantiate();
    let ending = instance.finish();
    (instance, ending)
}

#[track_caller]
fn check_all_halt(programs: &[Program]) {
    for program in programs {
        assert_eq!(run(program).1, Ok(Status::Halted));
    }
}

#[test]
fn a_map_or_a_list_grows_to_the_limit_in_a_few_steps() {
    for (step, bytes) in [("m[i] = i", 32), ("a.push i", 8), ("a.insert 0, i", 8)] {
        for program in on_each_tier(
            &limited(),
            &format!("m = {{}}; a = []; for i in range(0, 1e9); {step}; end for"),
        ) {
            let (instance, ending) = run(&program);
            assert_eq!(ending.unwrap_err().kind(), ErrorKind::Memory);
            assert!(instance.stats().collections < 20, "{step}");
            assert!(
                instance.global::<usize>("i").unwrap() * bytes > LIMIT / 4 * 3,
                "{step}"
            );
        }
    }
}

#[test]
fn collecting_that_no_longer_pays_is_an_error() {
    // The live data grows so slowly that the last few percent of the limit would take hundreds of collections.
    let creeping = "live = null; while true; live = [live]; for i in range(1, 30); garbage = [i]; end for; end while";
    let argon = format!(
        "top: NEW_SCOPE / {}JUMP top",
        "LOAD_FUNCTION f { / } / ".repeat(60)
    );
    for program in
        on_each_tier(&limited(), creeping)
            .iter()
            .chain(&assembled(limited(), Vm::Argon, &argon))
    {
        let (instance, ending) = run(program);
        let (error, collections) = (ending.unwrap_err(), instance.stats().full_collections);
        assert!(
            error.message().contains("frees too little") && collections < 400,
            "{error}, {collections}"
        );
    }
}

#[test]
fn a_heap_that_is_mostly_alive_goes_on() {
    let text = "live = null; for i in range(1, 210000); live = [live]; end for; for i in range(1, 1e6); garbage = [i]; end for";
    for program in on_each_tier(&limited(), text) {
        let (instance, ending) = run(&program);
        assert_eq!(ending, Ok(Status::Halted));
        assert!(instance.stats().peak_memory > LIMIT / 20 * 17);
    }
}

#[test]
fn garbage_beside_a_large_live_heap_takes_minor_collections() {
    let text = "live = null; for i in range(1, 100000); live = [live]; end for; for i in range(1, 1e6); garbage = [i]; end for";
    for program in on_each_tier(&Engine::builder(), text) {
        let stats = run(&program).0.stats();
        assert!(
            stats.collections > 50 && stats.full_collections < 6,
            "{stats:?}"
        );
        assert!(stats.peak_memory < 100_000 * 32 * 2, "{stats:?}");
    }
}

#[test]
fn a_huge_container_that_seldom_changes_leaves_the_nursery_small() {
    let text = "all = [0] * 1e6; for i in range(1, 1e6); item = [i]; if i % 100 == 0 then all[i - 1] = item; end for";
    for program in on_each_tier(&Engine::builder(), text) {
        let (instance, ending) = run(&program);
        assert_eq!(ending, Ok(Status::Halted));
        assert!(instance.stats().peak_memory < 8_000_000 + (2 << 20));
    }
}

#[test]
fn a_huge_container_that_keeps_changing_makes_collections_rare() {
    // Each minor collection looks at all of it. The garbage would fill 120 nurseries of the least size.
    for make in [
        "all = [0] * 1e6",
        "all = {}; for i in range(300000); all[i] = i; end for",
    ] {
        let text = format!("{make}; for i in range(1, 1e6); all[i % 100] = [i]; end for");
        for program in on_each_tier(&Engine::builder(), &text) {
            let (instance, ending) = run(&program);
            assert_eq!(ending, Ok(Status::Halted));
            assert!(instance.stats().collections < 30, "{make}");
        }
    }
}

#[test]
fn a_register_that_cannot_be_read_keeps_nothing() {
    let make = |reg: &str| {
        format!("LOAD r1, 700000 / LIST {reg}, 1 / PUSH {reg}, r1 / MULT {reg}, {reg}, r1")
    };
    let (left, own, kept) = (make("r9"), make("r2"), make("r3"));
    let call = format!("@work: / {left} / RETURN / @main: / CALLF 4, @work");
    for text in [
        format!("{call} / {own} / RETURN"),
        format!("{own} / {kept} / RETURN"),
    ] {
        check_all_halt(&assembled(limited(), Vm::Mini, &text));
    }
    // The caller reads what its callee has left, so there is no room for a second list.
    for program in assembled(
        limited(),
        Vm::Mini,
        &format!("{call} / {own} / LOAD r0, r13 / RETURN"),
    ) {
        assert_eq!(run(&program).1.unwrap_err().kind(), ErrorKind::Memory);
    }
}

#[test]
fn emptied_containers_and_stacks_shrink() {
    let kept =
        |work: &str| format!("kept = []; for round in range(1, 8); {work}; kept.push c; end for");
    for text in [
        kept("c = [0] * 200000; while c; c.pop; end while"),
        kept("c = [0] * 200000; while c; c.pull; end while"),
        kept("c = {}; for i in range(1, 50000); c[i] = i; end for; while c; c.pop; end while"),
        "f = function(n); if n then f n - 1; end function; f 70000; big = [0] * 900000".into(),
    ] {
        check_all_halt(&on_each_tier(&limited(), &text));
    }
    let recursion = crate::limits::mini_recursion(80_000).replace(
        "CALLF 0, @f",
        "CALLF 0, @f / LOAD r1, 900000 / LIST r0, 1 / PUSH r0, r1 / MULT r0, r0, r1",
    );
    check_all_halt(&assembled(limited(), Vm::Mini, &recursion));
    let water = r#"LdArr / Store "all" / Pop / Load 8 / Store "round" / outer: Pop / LdArr / Store "a" / Pop / Load 200000 / Store "i" / Pop / LdZero / Store "j" / inner: Pop / Named "a" / Named "j" / Prop / LdOne / Asgn / Named "j" / LdOne / Add / Store "j" / Dup / Named "i" / LT / JmpTruePop inner / Pop / Named "a" / NamedProp "length" / LdZero / Asgn / Named "all" / Named "round" / Prop / Named "a" / Asgn / Named "round" / LdOne / Sub / Store "round" / JmpTruePeek outer"#;
    check_all_halt(&assembled(limited(), Vm::Water, water));
}

#[test]
fn a_few_survivors_leave_their_room_to_other_sizes() {
    // Each batch takes half the limit, in cells of its own size.
    let text = r#"
kept = []
for size in range(8, 160, 16) + [300, 500, 900]
    batch = []
    for i in range(1, 4e6 / (size + 40)); batch.push "x" * size; end for
    for i in range(0, batch.len - 1, 100); kept.push batch[i]; end for
end for"#;
    check_all_halt(&on_each_tier(&limited(), text));
}

#[test]
fn garbage_between_survivors_leaves_room_for_a_large_object() {
    // The survivors take half the limit, and lie in every block.
    let text = r"
live = null
for i in range(1, 130000)
    live = [live]
    for j in range(1, 5); garbage = [j]; end for
end for
big = [0] * 100000";
    check_all_halt(&on_each_tier(&limited(), text));
}

#[test]
fn the_working_memory_of_an_operation_is_held_to_the_limit() {
    let chains = "a = []; b = []; for i in range(1, 125000); a = [a]; b = [b]; end for; done = 1\n";
    for work in ["a == b", "frozenCopy(a)", "str([range(1, 1000)] * 1000)"] {
        for program in on_each_tier(&limited(), &format!("{chains}x = {work}")) {
            let (instance, ending) = run(&program);
            assert_eq!(ending.unwrap_err().kind(), ErrorKind::Memory, "{work}");
            assert_eq!(instance.global("done"), Ok(1));
        }
    }
}

#[test]
fn an_instance_collects_when_it_falls_idle_after_a_burst() {
    let text = "burst = function; big = [0] * 500000; end function; calm = function; small = [0]; end function";
    for is_on in [true, false] {
        let mut instance = on_each_tier(&limited().collect_when_idle(is_on), text)[0].instantiate();
        let mut collections_after = |name| {
            instance.call::<()>(name, ()).unwrap();
            instance.stats().collections
        };
        assert_eq!(collections_after("calm"), 0);
        // One more may come in the burst, while its list is alive.
        let after_burst = collections_after("burst");
        assert_eq!(after_burst, 1 + u64::from(is_on));
        assert_eq!(collections_after("calm"), after_burst);
    }
}

#[test]
fn a_result_too_large_to_show_is_cut_or_refused() {
    let text = "LOAD r0, 1 / LOAD r2, 1000 / LIST r1, 1 / PUSH r1, r0 / MULT r0, r1, r2 / LIST r1, 1 / PUSH r1, r0 / MULT r0, r1, r2 / RETURN";
    let (instance, _) = run(&assembled(Engine::builder().max_memory(1 << 20), Vm::Mini, text)[0]);
    assert_eq!(
        instance.try_result_text().unwrap_err().kind(),
        ErrorKind::Memory
    );
    assert!(instance.has_result() && instance.result_text().unwrap().ends_with("..."));
}
