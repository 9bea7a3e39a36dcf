//! Calls of any intrinsic. The arguments are chosen from its row of the table, so a new intrinsic is
//! tested without a change here.

use super::calls::Call;
use super::plan::Kind;
use super::writer::{Writer, emit};
use crate::vm::mini::{DefaultValue, INTRINSICS, Receiver, Sets};

/// The rows that source programs can call.
fn rows() -> Vec<usize> {
    let rows = 0..INTRINSICS.len();
    rows.filter(|&row| INTRINSICS[row].sets.contains(Sets::SCRIPT))
        .collect()
}

impl Writer<'_> {
    pub fn intrinsic_statement(&mut self) {
        let row = self.choices.pick(&rows());
        let intrinsic = &INTRINSICS[row];
        if intrinsic.name == "import" {
            return self.import();
        }
        let receiver = self.pick_from(intrinsic.method_of);
        let mut count = intrinsic.arity();
        // What changes a container refuses to do so without its arguments.
        while count > usize::from(receiver.is_some())
            && (intrinsic.is_pure() || receiver.is_none())
            && intrinsic.name != "wait"
            && self.choices.chance(25)
        {
            count -= 1;
        }
        self.expression_depth += 1;
        let arguments = (0..count).map(|at| self.intrinsic_argument(row, at, receiver));
        let mut call = Call {
            arguments: arguments.collect(),
            callee: intrinsic.name.into(),
            is_implicit: true,
        };
        self.expression_depth -= 1;

        // What an intrinsic does to its first argument must show too.
        let is_changed = !intrinsic.is_pure() && count > 0;
        let subject = is_changed.then(|| self.fresh("subject"));
        if let Some(subject) = &subject {
            emit!(self, "{subject} = {}", call.arguments[0]);
            call.arguments[0] = subject.clone();
        }
        // The name of an error's method means another intrinsic as a global.
        if receiver.is_some_and(|it| it == Receiver::Error || self.choices.chance(60)) {
            call.callee = format!("{}.{}", call.arguments.remove(0), call.callee);
        }
        emit!(self, "print {}", call.as_expression());
        if let Some(subject) = subject {
            emit!(self, "print @{subject}");
        }
    }

    fn intrinsic_argument(&mut self, row: usize, at: usize, receiver: Option<Receiver>) -> String {
        let intrinsic = &INTRINSICS[row];
        let parameter = &intrinsic.parameters[at];
        match (parameter.name, parameter.default) {
            _ if let (0, Some(receiver)) = (at, receiver) => {
                self.receiver(receiver, intrinsic.is_pure())
            }
            // These fail, or take long, on most other values.
            ("oldval" | "k", _) if receiver == Some(Receiver::String) => self.item_of(Kind::Text),
            ("index" | "k", _) => self.index(),
            ("from" | "to", _) => format!("{} % 7 - 2", self.counter()),
            ("step", _) => self.choices.pick(&["1", "-1", "0.5", "null"]).into(),
            ("seconds", _) => "0.001".into(),
            ("codePoint", _) => format!("{} * 41", self.counter()),
            _ if intrinsic.is_pure() && self.choices.chance(25) => self.any(),
            (_, DefaultValue::Number(_)) => self.number(),
            (_, DefaultValue::Text(_)) => self.value(Kind::Text),
            _ if self.choices.chance(30) => self.receiver(Receiver::List, intrinsic.is_pure()),
            (_, DefaultValue::Null) => self.scalar(),
        }
    }

    /// A value of this type. Unless it `is_only_read` it is a new one, which may end up in any state.
    pub fn receiver(&mut self, of: Receiver, is_only_read: bool) -> String {
        match of {
            Receiver::String => self.value(Kind::Text),
            Receiver::List if is_only_read => self.value(Kind::List),
            Receiver::List => format!("({} + [{}])", self.value(Kind::List), self.scalar()),
            Receiver::Map if is_only_read => self.record(),
            Receiver::Map => format!(r#"{{"k": {}, "z": {}}}"#, self.number(), self.scalar()),
            Receiver::Number => format!("({})", self.number()),
            Receiver::Function => "(@abs)".into(),
            Receiver::Error => self.error_value(),
        }
    }

    /// Defines a function that calls an intrinsic and then applies `twist` to the result, so that it can
    /// take the intrinsic's place. Gives a reference to it, and one to the intrinsic.
    pub fn stand_in(&mut self, name: &str, twist: &str) -> [String; 2] {
        let (stand_in, original) = (format!("{name}Twisted"), format!("{name}Original"));
        self.define_as(&original, &format!("@{name}"));
        self.define(&stand_in, |this| {
            let row = rows().into_iter().find(|&row| INTRINSICS[row].name == name);
            let parameters = INTRINSICS[row.expect("it is an intrinsic")].parameters;
            let names: Vec<_> = parameters.iter().map(|it| it.name).collect();
            let names = names.join(", ");
            emit!(this, "{stand_in} = function({names})");
            emit!(this, "  return {original}({names}){twist}");
            this.line("end function");
        });
        [format!("@{stand_in}"), format!("@{original}")]
    }
}
