//! New objects that only an old list or map keeps alive. Each is read a round after it was stored, so under
//! collector stress a store that misses the write barrier shows.

use super::plan::Kind;
use super::writer::{Writer, emit};

/// A container that holds `[0]`, a store of the object `$v` into that container `$c`, and the way to read it back.
const ROUTES: &[(&str, &str, &str)] = &[
    ("[[0]]", "$c[0] = $v", "$c[0]"),
    ("[[0]]", "$c.pop; $c.push $v", "$c[0]"),
    ("[[0]]", "$c.insert 0, $v; $c.pop", "$c[0]"),
    ("[[0]] * 20", "$c.pop; $c.insert 0, $v", "$c[0]"),
    ("[[0]]", "$c.replace $c[0], $v", "$c[0]"),
    (r#"{"a": [0]}"#, "$c.a = $v", "$c.a"),
    (r#"{"a": [0]}"#, r#"$c["?a"[1:]] = $v"#, "$c.a"),
    (r#"{"a": [0]}"#, r#"$c.remove "a"; $c.a = $v"#, "$c.a"),
    (r#"{1: 1, "a": [0]}"#, "$c.a = $v", "$c.a"),
    ("{0: [0]}", "$c[0] = $v", "$c[0]"),
    ("{[0]: 1}", "$c.pull; $c[$v] = 1", "$c.indexes[0]"),
    // A long string in a large list comes to share the bytes of an equal key.
    (
        "[[0]] * 40",
        r#"$c[0] = $v; $c[1] = "x" * 300; $c[2] = {"x" * 300: 1}.hasIndex($c[1])"#,
        "$c[0]",
    ),
    // Only a record that lacks the key takes a transition, so each is replaced after its turn.
    (
        r#"[{"a": [0]}, {}]"#,
        "$c[1].a = $v; $c[0] = $c[1]; $c[1] = {}",
        "$c[0].a",
    ),
];

impl Writer<'_> {
    pub fn old_to_young(&mut self) {
        let (keeper, (start, store, read)) = (self.fresh("keeper"), self.choices.pick(ROUTES));
        self.define_as(&keeper, start);
        self.observe(Kind::Number, &format!("{}[0]", read.replace("$c", &keeper)));
        let object = format!("[{}]", self.counter());
        emit!(
            self,
            "{}",
            store.replace("$c", &keeper).replace("$v", &object)
        );
    }
}
