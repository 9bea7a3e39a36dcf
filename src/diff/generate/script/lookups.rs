//! Changes to chains and scopes that are made for the purpose. Nothing else uses them, so any edit is
//! safe, and almost every edit changes what the lookup finds.

use super::edits::Edit;
use super::plan::Kind;
use super::writer::{Writer, emit};

impl Writer<'_> {
    /// A number, or a function that gives one.
    fn distinct_member(&mut self) -> String {
        let number = self.distinct_number();
        if self.choices.chance(30) {
            return format!("function; return {number}; end function");
        }
        number
    }

    /// Looks for `sum` along a chain. All maps have that method, so the lookup cannot fail.
    pub fn change_own_chain(&mut self) {
        let length = self.choices.within(2..=4);
        let chain: Vec<_> = (0..length).map(|_| self.fresh("level")).collect();
        let other = self.fresh("stranger");
        let member = self.distinct_member();
        self.define_as(&other, &format!(r#"{{"sum": {member}}}"#));
        let build = |this: &mut Self| {
            let key = this.choices.pick(&["sum", "sum", "k"]);
            emit!(
                this,
                r#"{} = {{"{key}": {}}}"#,
                chain[0],
                this.distinct_member()
            );
            for pair in chain.windows(2) {
                emit!(this, "{} = new {}", pair[1], pair[0]);
                if this.choices.chance(15) {
                    emit!(this, "{}.push 1", pair[1]);
                }
            }
        };
        let mut edits = Vec::new();
        for _ in 0..self.choices.within(1..=3) {
            let level = &chain[self.choices.below(length)];
            edits.push(
                match self.choices.weighted(&[(3, 0), (3, 1), (1, 2), (2, 3)]) {
                    0 => Edit::set(level, "sum", &self.distinct_number()),
                    1 => Edit::set(level, "__isa", &other),
                    2 => Edit::remove(level, "sum"),
                    _ => Edit::remove(level, "__isa"),
                },
            );
        }
        let probe = format!("{}.sum", chain[length - 1]);
        if self.choices.chance(60) {
            self.define(&chain[0], build);
            return self.edit_under_watch((Kind::Number, &probe), &edits);
        }
        // With a new chain in each round, the edits are as hot as the read, and have caches of their own.
        build(self);
        self.counted_loop(edits.len() + 1, |this| {
            this.observe(Kind::Number, &probe);
            let step = this.scope.counters.last().cloned().unwrap_or_default();
            for (at, edit) in edits.iter().enumerate() {
                this.edit(edit, &format!("({step} == {at})"));
            }
        });
    }

    /// Closures of one function read a name that only some of their scopes have. Then one scope changes.
    pub fn change_sibling_scopes(&mut self) {
        let (maker, scopes) = (self.fresh("make"), self.fresh("scopes"));
        let (name, count) = (self.choices.pick(&["a", "pi"]), self.choices.within(2..=3));
        self.define_global("a", Kind::Number);
        self.define(&maker, |this| {
            emit!(this, "{maker} = function(k)");
            emit!(
                this,
                "  if k == {} then {name} = {}",
                this.choices.below(count + 1),
                this.distinct_member()
            );
            // A scope that is a dictionary has no shape to say which names it lacks.
            let reshaped = this.choices.pick(&["0", "1", "1", "k > 0"]);
            emit!(this, "  if {reshaped} then locals[0] = 0");
            emit!(this, "  look = function; return {name}; end function");
            this.line("  return locals");
            this.line("end function");
            let calls: Vec<_> = (0..count).map(|at| format!("{maker}({at})")).collect();
            emit!(this, "{scopes} = [{}]", calls.join(", "));
        });
        let scope = match self.choices.chance(75) {
            true => format!("{scopes}[{}]", self.choices.below(count)),
            false => "globals".into(),
        };
        let mut edits = vec![Edit::set(&scope, name, &self.distinct_number())];
        if (scope != "globals" || name == "pi") && self.choices.chance(50) {
            edits.push(Edit::remove(&scope, name));
        }
        let probe = format!("{scopes}[{} % {count}].look", self.round());
        self.edit_under_watch((Kind::Number, &probe), &edits);
    }
}
