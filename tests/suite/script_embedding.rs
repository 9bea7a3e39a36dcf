//! Running MiniScript source from a host: host functions, calls, globals, pauses and modules.

use std::error::Error;
use std::io;
use std::panic::{AssertUnwindSafe, RefUnwindSafe, UnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use tierup::{
    Caller, Engine, EngineBuilder, ErrorKind, LoadError, Pause, Program, Source, Status, Tier,
    Value,
};

/// The script on each tier. A failure's line number counts from the line after the opening quote.
pub fn on_each_tier(settings: &EngineBuilder, text: &str) -> [Program; 3] {
    [Tier::Interp, Tier::Jit, Tier::Auto].map(|tier| {
        let source = Source::miniscript(text.strip_prefix('\n').unwrap_or(text));
        settings
            .clone()
            .tier(tier)
            .build()
            .compile(source)
            .unwrap_or_else(|error| panic!("{error}"))
    })
}

fn programs(text: &str) -> [Program; 3] {
    on_each_tier(&Engine::builder(), text)
}

fn with_modules(modules: &'static [(&str, &str)]) -> EngineBuilder {
    Engine::builder().module_loader(|name| {
        let found = modules.iter().find(|module| module.0 == name);
        Ok(found.ok_or(io::ErrorKind::NotFound)?.1.into())
    })
}

#[test]
fn a_host_function_is_called_as_an_intrinsic_is() {
    let text = r#"
        print [pair(1, "b"), pair(1), pair, abs(-1)]
        held = @pair
        print [held(2), {"f": @pair}.f(3), @held == @pair]
        pair = "hidden"
        print pair
        held 1, 2, 3
    "#;
    for program in programs(text) {
        let mut script = program.instantiate();
        script
            .register("pair", |a: Value, b: Value| vec![a, b])
            .register("abs", |_: f64| "the host's");
        let error = script.run().unwrap_err();
        assert_eq!(
            script.take_output(),
            "[[1, \"b\"], [1, null], [null, null], \"the host's\"]\n[[2, null], [3, null], 1]\nhidden\n"
        );
        assert_eq!(
            error.message(),
            "too many arguments: `pair` takes 2, and was given 3"
        );
    }
}

#[test]
fn a_function_registered_in_a_pause_takes_over_in_hot_code() {
    let text = "
        total = 0
        for i in range(1, 40)
            total += abs(-1) + bonus
            if i == 20 then yield
        end for
    ";
    for program in programs(text) {
        let mut script = program.instantiate();
        script.register("bonus", || 0);
        assert_eq!(script.run(), Ok(Status::Paused(Pause::Yield)));
        script
            .register("abs", |_: f64| 100)
            .register("bonus", |_: Value| 1000);
        assert_eq!(script.run(), Ok(Status::Halted));
        assert_eq!(script.global::<u32>("total"), Ok(20 + 20 * 1100));
    }
}

#[test]
fn calls_and_globals_work_on_the_scripts_variables() {
    let text = r#"
        score = start
        add = function(points, times=1)
            if points < 0 then return [][0]
            globals.score += points * times
            return {"score": score, "by": bonus}
        end function
        size = @len
    "#;
    for program in programs(text) {
        let mut script = program.instantiate();
        script.set_global("start", 10).unwrap();
        for round in 1..=10 {
            script.set_global("bonus", round).unwrap();
            let reply: Value = script.call("add", (2,)).unwrap();
            let expected = [("score", 10 + 2 * round), ("by", round)];
            assert_eq!(
                reply,
                Value::Map(
                    expected
                        .map(|(key, value)| (key.into(), value.into()))
                        .into()
                )
            );
        }
        let kind = |result: Result<(), tierup::RunError>| result.unwrap_err().kind();
        assert_eq!(kind(script.call("add", (-1,))), ErrorKind::Index);
        assert_eq!(kind(script.call("add", (1, 2, 3))), ErrorKind::Type);
        assert_eq!(kind(script.call("score", ())), ErrorKind::Type);
        assert_eq!(kind(script.call("size", ())), ErrorKind::Type);
        assert_eq!(kind(script.call("subtract", ())), ErrorKind::Name);
        script.call::<()>("add", (5, 2)).unwrap();
        assert_eq!(script.global::<i32>("score"), Ok(40));
        assert_eq!(script.global::<Option<i32>>("points"), Ok(None));
    }
}

#[test]
fn a_host_functions_failure_ends_only_that_call() {
    let text = "
        f = function(x); return check(x); end function
        g = function; print 7; end function
    ";
    for program in programs(text) {
        let mut script = program.instantiate();
        script.register(
            "check",
            |x: f64| if x < 0.0 { Err("negative") } else { Ok(x) },
        );
        script.call::<f64>("f", (-1,)).unwrap_err();
        assert_eq!(script.call("f", (1,)), Ok(1));
        script.call::<f64>("f", (-1,)).unwrap_err();
        script.call::<()>("g", ()).unwrap();
        assert_eq!(script.take_output(), "7\n");
    }
}

#[test]
fn a_script_has_no_result() {
    let outcome = Engine::default()
        .compile_and_run(Source::miniscript("print 1\nreturn 2\nprint 3"), "")
        .unwrap();
    assert_eq!((outcome.output.as_str(), outcome.result), ("1\n", None));
}

#[test]
fn yield_and_wait_tell_the_host_why_and_for_how_long() {
    let text = "
        nap = function(seconds); wait seconds; return 7; end function
        yield; wait; nap 3600; wait -1; wait 1/0
    ";
    for program in programs(text) {
        let mut script = program.instantiate();
        assert_eq!(script.run(), Ok(Status::Paused(Pause::Yield)));
        for time in [
            Duration::from_secs(1),
            Duration::from_secs(3600),
            Duration::ZERO,
            Duration::MAX,
        ] {
            assert_eq!(script.run(), Ok(Status::Paused(Pause::Wait)));
            assert_eq!(script.wait_time(), time);
        }
        assert_eq!(script.run(), Ok(Status::Halted));

        assert_eq!(
            script.call::<i32>("nap", (5,)).unwrap_err().kind(),
            ErrorKind::Paused
        );
        assert_eq!(script.run(), Ok(Status::Halted));
        assert_eq!(script.result::<i32>(), Ok(7));
    }
}

#[test]
fn finishing_sleeps_through_a_wait_and_resumes_after_every_pause() {
    for program in programs("yield; rest; wait 0.02; print time >= 0.02") {
        let mut script = program.instantiate();
        script.register("rest", |caller: &mut Caller<'_>| caller.pause());
        let started = Instant::now();
        assert_eq!(script.finish(), Ok(Status::Halted));
        assert!(started.elapsed() >= Duration::from_millis(20));
        assert_eq!(script.take_output(), "1\n");
    }
}

#[test]
fn one_deadline_covers_all_the_pauses_of_a_run() {
    let engine = Engine::builder().timeout(Duration::from_millis(30)).build();
    for text in [
        "wait 1e9",
        "while true; yield; end while",
        "while true; wait 0.001; end while",
    ] {
        let Err(tierup::Error::Run { error, .. }) =
            engine.compile_and_run(Source::miniscript(text), "")
        else {
            panic!("{text} ended");
        };
        assert_eq!(error.kind(), ErrorKind::Timeout, "{text}");
    }
}

/// Each of these would run for minutes, and then end without an error.
#[test]
fn the_timeout_strikes_in_work_that_neither_loops_nor_calls() {
    let settings = Engine::builder().timeout(Duration::from_millis(200));
    for text in [
        r#"same = ["a" * 4e6] * 1e6 == ["a" * 4e6] * 1e6"#,
        r#"
        m = {"__isa": "a" * 2e7}; t = "a" * 2e7
        f = function(n)
            if n > 0 then f n - 1
            return m isa t
        end function
        f 90000
        "#,
    ] {
        for program in on_each_tier(&settings, text) {
            let error = program.instantiate().run().unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Timeout, "{text}");
        }
    }
}

#[test]
fn an_interrupt_ends_a_sleep_and_a_compiled_loop() {
    for text in [
        "wait 1e9; print 1",
        "f = function; end function; while true; f; end while",
    ] {
        for program in programs(text) {
            let mut script = program.instantiate();
            let handle = script.interrupt_handle();
            std::thread::spawn(move || {
                std::thread::sleep(Duration::from_millis(10));
                handle.interrupt();
            });
            assert_eq!(script.finish(), Ok(Status::Paused(Pause::Interrupt)));
            assert_eq!(script.take_output(), "");
        }
    }
}

#[test]
fn modules_come_only_from_the_hosts_loader() {
    let mut script = programs(r#"import "tools""#)[0].instantiate();
    let error = script.run().unwrap_err();
    assert_eq!(
        (error.kind(), error.message()),
        (
            ErrorKind::Import,
            r#"cannot import "tools": this host offers no modules"#
        )
    );

    let settings = with_modules(&[
        (
            "tools",
            "\u{feff}twice = function(x)\r\nreturn x * two\r\nend function",
        ),
        ("broken", "\nif"),
    ]);
    let text = r#"
        two = 2
        load = function(name); import name; return locals[name].twice(21); end function
    "#;
    for program in on_each_tier(&settings, text) {
        let mut script = program.instantiate();
        assert_eq!(script.call::<i32>("load", ("tools",)), Ok(42));

        let missing = script.call::<()>("load", ("nothing",)).unwrap_err();
        assert_eq!(
            missing
                .source()
                .unwrap()
                .downcast_ref::<io::Error>()
                .unwrap()
                .kind(),
            io::ErrorKind::NotFound
        );
        let broken = script.call::<()>("load", ("broken",)).unwrap_err();
        let cause = broken
            .source()
            .unwrap()
            .downcast_ref::<LoadError>()
            .unwrap();
        assert_eq!(
            (
                broken.kind(),
                cause.diagnostics()[0].span.as_ref().unwrap().line
            ),
            (ErrorKind::Import, 2)
        );
    }
}

#[test]
fn an_error_names_its_line_and_each_frames_function_and_module() {
    let settings = with_modules(&[(
        "shapes",
        "Box = {}\nBox.area = function\n  return self.widht * 2\nend function",
    )]);
    let text = r#"
        import "shapes"
        measure = function(box); return box.area; end function
        measure new shapes.Box + {"width": 1}
    "#;
    for program in on_each_tier(&settings, text) {
        let error = program.instantiate().run().unwrap_err();
        assert_eq!(
            error.message(),
            "the map has no key \"widht\"; did you mean `width`?"
        );
        assert_eq!(error.source_line(), Some("  return self.widht * 2"));
        let frames: Vec<_> = error
            .backtrace()
            .iter()
            .map(|at| {
                (
                    at.module.as_deref(),
                    at.function.as_deref(),
                    at.line.unwrap(),
                )
            })
            .collect();
        assert_eq!(
            frames,
            [
                (Some("shapes"), Some("Box.area"), 3),
                (None, Some("measure"), 2),
                (None, None, 3)
            ]
        );
    }
}

#[test]
fn a_module_that_has_changed_is_compiled_again_and_counts_against_the_memory_limit() {
    let version = Arc::new(AtomicUsize::new(0));
    let settings = Engine::builder().max_memory(200 << 10).module_loader({
        let version = Arc::clone(&version);
        move |_| {
            Ok(format!(
                "return {} {}",
                version.fetch_add(1, Relaxed),
                "+ 0".repeat(20)
            )
            .into())
        }
    });
    let mut script =
        on_each_tier(&settings, r#"while true; import "v"; end while"#)[0].instantiate();
    assert_eq!(script.run().unwrap_err().kind(), ErrorKind::Memory);
    let newest = script.global::<usize>("v").unwrap();
    assert!(newest > 10 && newest < version.load(Relaxed), "{newest}");
}

#[test]
fn instances_on_several_threads_share_code_and_nothing_else() {
    let settings = with_modules(&[(
        "counter",
        "C = {}; C.next = function; self.n += step; return self.n; end function",
    )]);
    let text = r#"
        import "counter"
        list.mine = step
        c = new counter.C + {"n": 0}
        for i in range(1, 300); c.next; end for
        total = c.n + [].mine
    "#;
    for program in on_each_tier(&settings, text) {
        let run = |step: u32| {
            let mut script = program.instantiate();
            script.set_global("step", step).unwrap();
            assert_eq!(script.run(), Ok(Status::Halted));
            assert_eq!(script.global::<u32>("total"), Ok(301 * step));
            script.stats().regions
        };
        std::thread::scope(|scope| {
            for step in 1..=4 {
                scope.spawn(move || run(step));
            }
        });
        assert_eq!(run(5), run(6), "a later instance compiles nothing anew");
    }
}

#[test]
fn a_panic_of_the_host_crosses_compiled_code_and_poisons_the_instance() {
    for program in programs("for i in range(1, 50); check i; end for") {
        let mut script = program.instantiate();
        script.register("check", |i: u32| assert!(i < 40, "too many"));
        assert!(catch_unwind(AssertUnwindSafe(|| script.run())).is_err());
        assert_eq!(script.run().unwrap_err().kind(), ErrorKind::Usage);
    }
}

#[test]
fn settings_with_a_loader_keep_their_auto_traits() {
    fn keeps<T: Send + Sync + UnwindSafe + RefUnwindSafe + Clone>(it: T) -> T {
        it
    }
    let engine = keeps(keeps(with_modules(&[("m", "return 5")])).build());
    let source = keeps(Source::miniscript(r#"import "m"; print m"#));
    assert_eq!(engine.compile_and_run(source, "").unwrap().output, "5\n");
}

#[test]
#[cfg(feature = "jit")]
fn an_overflow_that_a_branch_prevents_causes_no_exit() {
    let text = "
        walk = function(step, size)
            at = 0
            for i in range(1, 1000000)
                if at < size - step then at += step else at -= size - step
            end for
            return at
        end function
        print walk(1327217885, 2147483647)
    ";
    let engine = Engine::builder().background_compilation(false).build();
    let mut script = engine
        .compile(Source::miniscript(text))
        .unwrap()
        .instantiate();
    assert_eq!(script.run(), Ok(Status::Halted));
    let expected = 1_000_000 * 1_327_217_885_u64 % 2_147_483_647;
    assert_eq!(script.take_output(), format!("{expected}\n"));
    let stats = script.stats();
    assert!(stats.regions == 1 && stats.side_exits <= 1, "{stats:?}");
}

#[test]
#[cfg(feature = "jit")]
fn compiled_code_stays_compiled_through_calls_allocation_and_collection() {
    let text = r#"
        Point = {"x": 0}
        Point.moved = function(by); p = new Point; p.x = self.x + by; return p; end function
        adder = function(n); return function(x); return x + n; end function; end function
        p = new Point
        for i in range(1, 20000)
            add = adder(i)
            p = p.moved(add(str(i).len) + {"k": [i][:].len}["k"] + host)
        end for
    "#;
    let mut script = programs(text)[1].instantiate();
    script.register("host", || 1);
    assert_eq!(script.run(), Ok(Status::Halted));
    let stats = script.stats();
    assert!(
        stats.regions >= 2 && stats.collections > 10 && stats.side_exits < 20,
        "{stats:?}"
    );
}
