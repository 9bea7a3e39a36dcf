//! Maps, lists and strings that outgrow their small forms: a hash index, room at the front, a shared backing.
//! Each is a global that goes on changing from round to round.

use super::plan::Kind;
use super::writer::{Writer, emit};

/// Keys that are made from a whole number `$n`.
const KEYS: &[&str] = &[
    "$n",
    "-$n",
    "$n * 65536",
    "$n / 2",
    "0 / ($n % 5)",
    r#""k" + $n"#,
    r#""k" * 240 + $n"#,
    "[[0] * 70 + [$n], 1]",
    r#"{"at": [$n]}"#,
];

impl Writer<'_> {
    /// Counts by some kind of key, and removes so many that the map closes its gaps now and then.
    pub fn table(&mut self) {
        let (table, key, at) = (self.fresh("table"), self.fresh("key"), self.fresh("at"));
        let (form, size) = (self.choices.pick(KEYS), self.choices.pick(&[6, 12, 40]));
        self.define(&table, |this| {
            emit!(this, "{table} = {{}}");
            emit!(
                this,
                "for {at} in range({size}); {table}[{}] = {at}; end for",
                form.replace("$n", &at)
            );
        });
        let number = format!("({} * 7 % 50)", self.counter());
        emit!(self, "{key} = {}", form.replace("$n", &number));
        emit!(
            self,
            "if {table}.hasIndex({key}) then {table}[{key}] += 1 else {table}[{key}] = 0"
        );
        match self.choices.below(3) {
            0 => emit!(self, "{table}.pull; {table}.pull; {table}.pull"),
            1 => emit!(self, "if {} then {table}.remove {key}", self.some_flag()),
            _ => {}
        }
        self.observe(Kind::Number, &format!("{table}.sum + {table}.len"));
    }

    /// Changes a long list at both ends, between reads of its first item.
    pub fn queue(&mut self) {
        let queue = self.fresh("queue");
        self.define_as(&queue, "range(20)");
        for _ in 0..self.choices.within(1..=3) {
            let changes = [
                ".push $q.pull",
                ".insert 0, $q.pop",
                ".insert 2, $q.pull",
                ".push $q[1]; $q.remove 1",
            ];
            emit!(
                self,
                "{queue}{}",
                self.choices.pick(&changes).replace("$q", &queue)
            );
            self.observe(Kind::Number, &format!("{queue}[0]"));
        }
    }

    /// Adds to a long string and cuts it, and then adds to an older copy.
    pub fn long_text(&mut self) {
        let (log, older) = (self.fresh("log"), self.fresh("older"));
        let start = self.choices.pick(&[r#""ab" * 114"#, r#""aé" * 100"#]);
        self.define_as(&log, &format!(r#"{{"text": {start}}}"#));
        let (more, index) = (self.constant(Kind::Text), self.counter());
        let changes = ["$s + $m", "$m + $s", "$s[1:] + $m", r#""€" + $s[:-1]"#];
        let change = self
            .choices
            .pick(&changes)
            .replace("$s", &older)
            .replace("$m", &more);
        emit!(self, "{older} = {log}.text; {log}.text = {change}");
        emit!(
            self,
            r#"print ({older} + "?")[-3:] + {log}.text[{index} % 99] + {log}.text[-3:]"#
        );
    }
}
