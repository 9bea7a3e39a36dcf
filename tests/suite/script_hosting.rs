//! What a host needs to offer a module or a console: bindings, handles, host objects and `eval`.

use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use tierup::{
    Bindings, Caller, Engine, ErrorKind, Handle, Instance, LoadError, Pause, RunError, Source,
    Status, Value,
};

use crate::script_embedding::on_each_tier;

/// An instance of the script on each tier.
fn instances(text: &str, bindings: &Bindings) -> [Instance; 3] {
    on_each_tier(&Engine::builder().max_memory(4 << 20), text).map(|program| {
        let mut script = program.instantiate();
        script.bind(bindings);
        script
    })
}

fn kind<T: std::fmt::Debug>(outcome: Result<T, RunError>) -> ErrorKind {
    outcome.unwrap_err().kind()
}

#[test]
fn the_library_grants_nothing_by_itself() {
    for name in ["file", "env", "exec", "key", "exit", "shellArgs", "RawData"] {
        for mut script in instances(name, &Bindings::new()) {
            assert_eq!(kind(script.run()), ErrorKind::Name);
        }
    }
}

#[test]
fn parameters_have_names_and_defaults() {
    let mut bindings = Bindings::new();
    bindings
        .function("pair", |a: Value, b: Value| vec![a, b])
        .parameter("self")
        .parameter_or("b", [1, 2]);
    let text = r#"
        string.pair = @pair
        print [pair, pair(0, null), "s".pair(3), @pair]
        "s".pair 1, 2
    "#;
    for mut script in instances(text, &bindings) {
        assert_eq!(kind(script.run()), ErrorKind::Type);
        assert_eq!(
            script.take_output(),
            "[[null, [1, 2]], [0, null], [\"s\", 3], FUNCTION(self, b=[1, 2])]\n"
        );
    }
}

#[test]
fn each_instance_has_its_own_values_and_later_bindings_win() {
    let (mut inner, mut first, mut second) = (Bindings::new(), Bindings::new(), Bindings::new());
    inner.value("items", [1]);
    first.map("bag", inner).value("level", 1).value("pi", 3);
    second.value("level", 2);
    for mut script in instances("bag.items.push level; print [bag, pi]", &first) {
        assert_eq!(script.finish().unwrap(), Status::Halted);
        assert_eq!(script.take_output(), "[{\"items\": [1, 1]}, 3]\n");
        assert_eq!(
            script
                .bind(&second)
                .eval::<i32>("console", "level")
                .unwrap(),
            2
        );
    }
}

#[test]
fn a_lazy_map_is_made_once_and_only_when_it_is_read() {
    static MADE: AtomicUsize = AtomicUsize::new(0);
    let members = || {
        let mut members = Bindings::new();
        members.function("double", |n: i32| 2 * n);
        members
            .lazy_map("inner", Bindings::new)
            .value("made", MADE.fetch_add(1, Relaxed));
        members
    };
    let mut bindings = Bindings::new();
    bindings
        .value("n", 4)
        .lazy_map("unused", || unreachable!())
        .lazy_map("tools", members);
    for mut script in instances(
        "print [tools.double(n), tools.inner, tools.made]",
        &bindings,
    ) {
        assert_eq!(script.finish().unwrap(), Status::Halted);
        assert_eq!(script.take_output(), "[8, {}, 0]\n");
    }
}

#[test]
fn the_host_decides_on_every_assignment_to_a_hooked_map() {
    let (mut even, mut bindings) = (Bindings::new(), Bindings::new());
    even.value("n", 0).on_assign(|caller, _key, value| {
        Ok(value.ok_or("it is null")?.copy::<u32>(caller)? % 2 == 0)
    });
    bindings.map("even", even);
    // The same instructions have stored into a plain map until they were hot.
    let text = r#"
        m = {"n": 0}; total = 0
        for i in range(1, 4000)
            if i == 3001 then m = even
            m.n = i; total += m.n % 2
            m["n"] = i; total += m.n % 2
        end for
        print total
        even.n = null
    "#;
    for mut script in instances(text, &bindings) {
        assert_eq!(kind(script.run()), ErrorKind::Host);
        assert_eq!(script.take_output(), "3000\n");
    }
}

#[test]
fn a_handle_is_the_value_itself_and_keeps_it_alive() {
    for mut script in instances(
        "Base = {\"kind\": \"box\"}; box = new Base; box.items = [1, 2]",
        &Bindings::new(),
    ) {
        assert_eq!(script.finish().unwrap(), Status::Halted);
        let held: Handle = script.global("box").unwrap();
        assert_eq!(held, script.global("box").unwrap());
        script
            .eval::<()>(
                "console",
                "box = 0; Base = 0; for i in range(1e4); s = [i] * 500; end for",
            )
            .unwrap();

        assert_eq!(held.get::<String>(&mut script, "kind").unwrap(), "box");
        let items: Handle = held.get(&mut script, "items").unwrap();
        items.set(&mut script, -1, "two").unwrap();
        assert_eq!(
            (items.type_name(), items.len(&mut script).unwrap()),
            ("list", 2)
        );
        assert_eq!(items.text(&mut script).unwrap(), "[1, \"two\"]");
        script.set_global("again", &held).unwrap();
        assert_eq!(
            script.eval::<String>("console", "again.items[1]").unwrap(),
            "two"
        );

        assert_eq!(held.get::<Option<i32>>(&mut script, "size").unwrap(), None);
        assert_eq!(kind(held.get::<i32>(&mut script, "size")), ErrorKind::Key);
        assert_eq!(kind(items.set(&mut script, 2, 0)), ErrorKind::Index);
        assert_eq!(kind(items.copy::<Vec<i32>>(&mut script)), ErrorKind::Type);
    }
}

#[test]
fn a_handle_works_with_no_other_instance() {
    let [mut own, mut other, _] = instances("xs = [1]", &Bindings::new());
    let held: Handle = own.eval("console", "xs").unwrap();
    drop(own);
    assert_eq!(kind(held.len(&mut other)), ErrorKind::Usage);
    assert_eq!(kind(other.set_global("ys", [&held])), ErrorKind::Usage);
}

/// Objects that count themselves in `alive`, and own a kibibyte each.
fn tokens(alive: &Arc<()>) -> Bindings {
    struct Token(
        #[allow(dead_code, reason = "it is only counted")] Arc<()>,
        u32,
    );

    let (mut class, mut bindings, alive) =
        (Bindings::new(), Bindings::new(), Arc::downgrade(alive));
    let number =
        |caller: &mut Caller, this: Handle| this.object(caller).map(|Token(_, number)| *number);
    class.function("number", number).parameter("self");
    bindings.map("Token", class);
    bindings.function("token", move |caller: &mut Caller, number: u32| {
        let token = Handle::new_object(caller, "Token", Token(alive.upgrade().unwrap(), number))?;
        token.set_object_size(caller, 1 << 10).map(|()| token)
    });
    bindings.function("collect", |caller: &mut Caller| caller.collect_garbage());
    bindings
}

#[test]
fn a_host_object_is_dropped_once_nothing_reaches_it() {
    let alive = Arc::new(());
    let text = r#"
        child = new token(7)
        for i in range(1, 20000); token(i).number; end for
        collect
        print [child.number, child isa Token, token(1) == token(1)]
        collect
    "#;
    for mut script in instances(text, &tokens(&alive)) {
        assert_eq!(script.finish().unwrap(), Status::Halted);
        assert_eq!(
            (script.take_output().as_str(), Arc::strong_count(&alive)),
            ("[7, 1, 0]\n", 2)
        );
        assert_eq!(
            kind(script.eval::<()>("console", "(new Token).number")),
            ErrorKind::Host
        );
        assert_eq!(
            kind(script.eval::<()>("console", "all = []; while 1; all.push token(0); end while")),
            ErrorKind::Memory
        );
        assert!(Arc::strong_count(&alive) < 4 << 10);
        drop(script);
        assert_eq!(Arc::strong_count(&alive), 1);
    }
}

#[test]
fn the_hash_of_a_host_object_does_not_depend_on_collections() {
    let (alive, mut sums) = (Arc::new(()), Vec::new());
    for between in ["0", "collect"] {
        let text =
            format!("total = 0; for i in range(300); total += hash(token(0)); {between}; end for");
        for mut script in instances(&text, &tokens(&alive)) {
            sums.push(script.eval::<f64>("console", "total").unwrap());
        }
    }
    assert_eq!(sums, [sums[0]; 6]);
}

#[test]
fn a_host_function_that_runs_out_of_memory_is_not_tried_again() {
    let mut bindings = Bindings::new();
    let replace_itself = |caller: &mut Caller, this: Handle| {
        this.set(caller, "f", 7)?;
        caller.check_memory(1 << 30)
    };
    bindings
        .function("greedy", replace_itself)
        .parameter("self");
    bindings.function("modest", || 1);
    for mut script in instances("o = {\"f\": @greedy}; print o.f", &bindings) {
        assert_eq!(
            (kind(script.run()), script.take_output()),
            (ErrorKind::Memory, String::new())
        );
        assert_eq!(script.eval::<i32>("console", "modest").unwrap(), 1);
    }
}

#[test]
fn a_host_function_can_end_the_script() {
    let mut bindings = Bindings::new();
    bindings.function("stop", |caller: &mut Caller| caller.halt());
    for mut script in instances(
        "f = function; stop; print 1; end function; x = 5; f; print 2",
        &bindings,
    ) {
        assert_eq!(
            (script.run().unwrap(), script.run().unwrap()),
            (Status::Halted, Status::Halted)
        );
        assert_eq!(script.take_output(), "");
        assert_eq!(script.eval::<i32>("console", "x").unwrap(), 5);
    }
}

#[test]
fn more_source_replaces_what_hot_code_has_used() {
    let text = r#"
        step = function; return 1; end function
        total = function
            sum = 0
            for i in range(1, 5000); sum += abs(step); end for
            return sum
        end function
    "#;
    for mut script in instances(text, &Bindings::new()) {
        for (text, total) in [
            ("total", 5000),
            ("step = function; return -2; end function; total", 10_000),
            ("abs = function(x); return x; end function; total", -10_000),
            (
                "range = function(a, b); return [0]; end function; total",
                -2,
            ),
        ] {
            assert_eq!(script.eval::<i32>("reload", text).unwrap(), total);
        }
        assert_eq!(script.call::<i32>("step", ()).unwrap(), -2);
    }
}

#[test]
fn a_failed_text_says_where_and_leaves_the_instance_usable() {
    for mut script in instances("x = 1", &Bindings::new()) {
        for (text, is_premature_end) in [
            ("x = 2; x = = 3", false),
            ("x = 2; if x then", true),
            ("x = [2,", true),
        ] {
            let error = script.eval::<()>("console", text).unwrap_err();
            let cause: &LoadError = error.source().unwrap().downcast_ref().unwrap();
            assert_eq!(
                (error.kind(), cause.diagnostics()[0].is_premature_end),
                (ErrorKind::Syntax, is_premature_end)
            );
        }
        let error = script.eval::<()>("console", "x += 10\nx.y").unwrap_err();
        let at = error.location().unwrap();
        assert_eq!((at.module.as_deref(), at.line), (Some("console"), Some(2)));
        assert_eq!(
            script
                .eval::<String>("console", "x + stackTrace[0]")
                .unwrap(),
            "11console line 1"
        );
    }
}

#[test]
fn more_source_can_pause_and_needs_an_idle_script() {
    for mut script in instances("", &Bindings::new()) {
        script.begin_eval("console", "yield; 5").unwrap();
        assert_eq!(script.run().unwrap(), Status::Paused(Pause::Yield));
        assert_eq!(kind(script.eval::<()>("console", "6")), ErrorKind::Usage);
        assert_eq!(
            (script.run().unwrap(), script.result::<i32>().unwrap()),
            (Status::Halted, 5)
        );
    }
    let assembly = Engine::default().compile(Source::assembly(tierup::Vm::Mini, "RETURN"));
    assert_eq!(
        kind(assembly.unwrap().instantiate().eval::<()>("console", "1")),
        ErrorKind::Usage
    );
}

#[test]
fn completing_calls_nothing() {
    let text = "Base = {\"old\": 1}; o = new Base; o.xs = []; o.loud = function; print 1; return o; end function";
    for mut script in instances(text, &Bindings::new()) {
        assert_eq!(script.finish().unwrap(), Status::Halted);
        for (path, name) in [
            (&[][..], "Base"),
            (&[], "abs"),
            (&["o"], "old"),
            (&["o", "xs"], "sort"),
            (&["string"], "upper"),
        ] {
            assert!(script.completions(path).contains(&name.into()), "{path:?}");
        }
        for path in [
            &["o", "loud"][..],
            &["o", "loud", "xs"],
            &["o", "none"],
            &["none"],
        ] {
            assert_eq!(script.completions(path), [""; 0]);
        }
        assert_eq!(script.take_output(), "");
    }
}

#[test]
#[cfg(all(unix, feature = "shell"))]
fn a_shell_is_its_scripts_own_and_an_interrupt_waits_for_its_command() {
    let (folder, before) = (
        tempfile::tempdir().unwrap(),
        std::env::current_dir().unwrap(),
    );
    let shell = tierup::shell::Shell::new("", [folder.path().to_str().unwrap()]);
    let text = r#"
        file.setdir shellArgs[0]
        env.TIERUP_OWN = "set"
        said = exec("touch started; until [ -e interrupted ]; do sleep 0.01; done; sleep 0.05; echo $TIERUP_OWN")
    "#;
    let [mut script, ..] = instances(text, &shell.bindings());
    let (handle, place) = (script.interrupt_handle(), folder.path().to_owned());
    std::thread::spawn(move || {
        while !place.join("started").exists() {
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        handle.interrupt();
        std::fs::write(place.join("interrupted"), "").unwrap();
    });
    assert_eq!(script.run().unwrap(), Status::Paused(Pause::Interrupt));
    assert_eq!(script.finish().unwrap(), Status::Halted);
    assert_eq!(
        script.eval::<String>("console", "said.output").unwrap(),
        "set"
    );
    assert_eq!(
        (
            std::env::current_dir().unwrap(),
            std::env::var_os("TIERUP_OWN")
        ),
        (before, None)
    );
}
