//! Run-time errors, each in an instruction that has worked for several rounds.

use super::edits::Edit;
use super::plan::Kind;
use super::writer::{Statement, Writer, emit};

/// A statement, the value that its `X` has at first, and one on which it fails.
const BAD_OPERANDS: &[(&str, &str, &str)] = &[
    ("print [1, 2, 3][X]", "2", "3"),
    ("print [1, 2, 3][X]", "-3", "-4"),
    ("print [1, 2, 3][X]", "0", "4294967296"),
    ("print [1, 2, 3][X]", "0", r#""k""#),
    (r#"print "añb"[X]"#, "2", "3"),
    ("print X[1]", "[1, 2]", "[1]"),
    ("print X[1]", "{1: 2}", "{2: 1}"),
    ("print X[1]", r#""ab""#, "null"),
    ("print X.k", r#"{"k": 1}"#, r#"{"z": 1}"#),
    ("print X.k", r#"{"k": 1}"#, "null"),
    ("print X.len", "[1]", "7"),
    ("X.k = 1", "{}", "[]"),
    ("X.k = 1", r#"{"k": 0}"#, r#"frozenCopy({"k": 0})"#),
    ("X.k += 1", r#"{"k": 0}"#, "{}"),
    ("X[1] = 1", "[1, 2]", "[1]"),
    ("X[1] = 1", "[1, 2]", "frozenCopy([1, 2])"),
    ("X[1] = 1", "[1, 2]", r#""ab""#),
    ("X.push 1", "[]", "frozenCopy([])"),
    ("X.insert 2, 0", "[1, 2]", "[]"),
    ("print X + 1", "1", "[1]"),
    (r#"print "ab" * X"#, "2", r#""c""#),
    ("print new X", "{}", "3"),
    ("print new X", "{}", "list"),
    ("print X(1)", "@abs", "5"),
    ("print X(1)", "@abs", "@pi"),
    (
        "print X(1, 2)",
        "function(j, k); return k; end function",
        "function(j); end function",
    ),
    ("if X then print 1", "1", r#"err("bad")"#),
    ("if X < 2 then print 1", "1", r#"err("bad")"#),
    ("if not X then print 1", "0.5", r#"err("bad")"#),
    ("X", "1", r#"err("bad")"#),
    ("for k in X; print k; end for", "[1]", r#"err("bad")"#),
    ("for k in range(1, 2, X); print k; end for", "1", "0"),
];

impl<'a> Writer<'a> {
    pub fn failure(&mut self) {
        let options: [(u32, Statement<'a>); 7] = [
            (10, Self::bad_operand),
            (3, Self::lost_global),
            (4, Self::broken_chain),
            (2, Self::frozen_target),
            (1, Self::missing_local),
            (1, Self::list_emptied),
            (1, |this| {
                emit!(this, "if {} then locals = 1", this.late_flag())
            }),
        ];
        self.choices.weighted(&options)(self);
    }

    /// Writes a statement that mentions `name`, here or in a callee that gets it as its argument.
    fn here_or_in_callee(&mut self, statement: &str, name: &str) {
        if self.choices.chance(40) {
            let callee = self.fresh("risky");
            self.define_as(
                &callee,
                &format!("function({name}); {statement}; end function"),
            );
            emit!(self, "{callee} @{name}");
        } else {
            self.line(statement);
        }
    }

    fn bad_operand(&mut self) {
        let (statement, good, bad) = self.choices.pick(BAD_OPERANDS);
        let name = self.fresh("operand");
        emit!(self, "{name} = [{good}, {bad}][{}]", self.late_flag());
        self.here_or_in_callee(&statement.replace('X', &name), &name);
    }

    fn lost_global(&mut self) {
        let (name, flag) = (self.fresh("guest"), self.late_flag());
        let value = self
            .choices
            .pick(&["1", "function; return 1; end function"]);
        self.define_as(&name, value);
        self.edit(&Edit::remove("globals", &name), &flag);
        self.observe(Kind::Number, &name);
    }

    fn broken_chain(&mut self) {
        let [top, middle, object] = ["Top", "Middle", "heir"].map(|stem| self.fresh(stem));
        self.define_as(&top, r#"{"k": 1}"#);
        self.define_as(&middle, &format!("new {top}"));
        self.define_as(&object, &format!("new {middle}"));
        let (edit, probe) = match self.choices.below(6) {
            0 => (Edit::remove(&top, "k"), format!("{object}.k")),
            1 => (Edit::remove(&middle, "__isa"), format!("{object}.k")),
            2 => (Edit::remove(&object, "__isa"), format!("{object}.k")),
            3 => (Edit::set(&middle, "__isa", &object), format!("{object}.k")),
            4 => (Edit::set(&object, "__isa", "7"), format!("{object}.k")),
            _ => (Edit::remove("list", "indexOf"), "[1].indexOf(1)".into()),
        };
        let flag = self.late_flag();
        self.edit(&edit, &flag);
        self.observe(Kind::Scalar, &probe);
    }

    fn frozen_target(&mut self) {
        let (map, store) = match self.choices.below(4) {
            0 => ("globals".into(), "globals.tally = 1".into()),
            1 => ("locals".into(), "tally = 1".into()),
            2 => {
                let list = self.variable(Kind::List);
                (list.clone(), format!("{list}[0] = 1"))
            }
            _ => {
                let object = self.variable(Kind::Object);
                (object.clone(), format!("{object}.a = 1"))
            }
        };
        emit!(self, "if {} then freeze {map}", self.late_flag());
        self.line(&store);
    }

    /// A variable that is assigned in every call but a late one.
    fn missing_local(&mut self) {
        let callee = self.fresh("risky");
        let usage = self.choices.pick(&["return tally0", "tally0 += 1"]);
        let body = format!("if not skips then tally0 = 1; {usage}");
        self.define_as(&callee, &format!("function(skips); {body}; end function"));
        emit!(self, "print {callee}({})", self.late_flag());
    }

    /// The list shrinks between the test of an index and its use.
    fn list_emptied(&mut self) {
        let (list, alias) = (self.fresh("items"), self.fresh("alias"));
        emit!(self, "{list} = [1, 2]");
        emit!(self, "{alias} = [[1, 2], {list}][{}]", self.late_flag());
        self.when(&format!("{list}[1]"), |this| {
            emit!(this, "{alias}.pop");
            emit!(this, "print {list}[1]");
        });
    }
}
