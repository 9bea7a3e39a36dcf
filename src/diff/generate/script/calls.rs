//! Every way to call a function.

use super::objects::CROWDS;
use super::plan::{Kind, SelfUse, Signature};
use super::writer::{Writer, emit, only_if};

/// What a function is taken to cost before it is written.
const LIKELY_COST: usize = 30;

/// A call whose form is still open.
pub(super) struct Call {
    pub callee: String,
    pub arguments: Vec<String>,
    /// Whether reading the callee calls it, so that parentheses without arguments can be left out.
    pub is_implicit: bool,
}

impl Call {
    pub fn as_expression(&self) -> String {
        if self.arguments.is_empty() && self.is_implicit {
            return self.callee.clone();
        }
        format!("{}({})", self.callee, self.arguments.join(", "))
    }

    pub fn as_statement(&self) -> String {
        // At the start of a statement, `(@m.f) x` would be taken for `m.f x`.
        if self.callee.starts_with("(@") {
            return self.as_expression();
        }
        let statement = format!("{} {}", self.callee, self.arguments.join(", "));
        statement.trim_end().into()
    }
}

impl Writer<'_> {
    /// A call that gives this kind, or a variable if no function fits.
    pub fn call_giving(&mut self, kind: Kind) -> String {
        match self.any_call(|result| result == kind || kind == Kind::Any) {
            Some(call) => call.as_expression(),
            None => self.variable(kind),
        }
    }

    pub fn any_call(&mut self, is_wanted: impl Fn(Kind) -> bool) -> Option<Call> {
        let mut closures = self.scope.closures.clone();
        closures.retain(|(signature, cost)| is_wanted(signature.result) && self.can_afford(*cost));
        if !closures.is_empty() && self.choices.chance(60) {
            let (signature, cost) = self.pick_from(&closures)?;
            self.spend(cost);
            return Some(self.call_by_name(&signature));
        }
        let fits = |&index: &usize| {
            is_wanted(self.plan.functions[index].result)
                && (self.costs[index].is_some() || self.has_room())
                && self.can_afford(self.costs[index].unwrap_or(LIKELY_COST))
        };
        let candidates: Vec<_> = (0..self.scope.callable).filter(fits).collect();
        let index = self.pick_from(&candidates)?;
        Some(self.planned_call(index))
    }

    /// A call of one of the plan's functions.
    pub fn planned_call(&mut self, index: usize) -> Call {
        let signature = self.plan.functions[index].clone();
        if signature.self_use == SelfUse::None {
            self.pay_for_call(index);
            return self.call_by_name(&signature);
        }
        let receiver = self.object();
        self.method_call(index, &receiver)
    }

    pub fn pay_for_call(&mut self, index: usize) {
        let cost = self.define_function(index);
        self.spend(cost);
    }

    pub fn call_by_name(&mut self, signature: &Signature) -> Call {
        Call {
            callee: signature.name.clone(),
            arguments: self.arguments(signature),
            is_implicit: self.choices.chance(80),
        }
    }

    pub fn method_call(&mut self, index: usize, receiver: &str) -> Call {
        self.pay_for_call(index);
        let signature = self.plan.functions[index].clone();
        let (name, mut arguments) = (&signature.name, self.arguments(&signature));
        let is_detachable = signature.self_use == SelfUse::Detachable;
        let form = self
            .choices
            .weighted(&[(8, 0), (1, 1), (only_if(is_detachable, 6), 2)]);
        let callee = match form {
            0 => format!("{receiver}.{name}"),
            1 => format!(r#"{receiver}["{name}"]"#),
            _ => {
                arguments.insert(0, receiver.into());
                format!("(@{}.{name})", self.class())
            }
        };
        Call {
            callee,
            arguments,
            is_implicit: form == 0,
        }
    }

    pub fn arguments(&mut self, signature: &Signature) -> Vec<String> {
        let mut count = signature.parameters.len() + 1;
        while count > signature.required && self.choices.chance(30) {
            count -= 1;
        }
        let mut arguments = Vec::new();
        arguments.extend((count > 0).then(|| self.round()));
        self.expression_depth += 1;
        for &kind in &signature.parameters[..count.saturating_sub(1)] {
            arguments.push(self.bound_value(kind));
        }
        self.expression_depth -= 1;
        arguments
    }

    /// A closure that is called where it is made, and so need never exist.
    pub fn immediate_call(&mut self) -> String {
        let captured = self.own(Kind::Number).unwrap_or_else(|| self.round());
        format!(
            "(function(k); return k - {captured}; end function)({})",
            self.number()
        )
    }

    /// A site that meets several callees in turn: functions, closures of one function, and intrinsics.
    pub fn call_from_table(&mut self) -> String {
        let count = self.choices.weighted(CROWDS);
        let table = format!("table{count}");
        self.define(&table, |this| {
            emit!(this, "{table} = []");
            for _ in 0..count {
                let callee = this.member_of_table();
                emit!(this, "{table}.push {callee}");
            }
        });
        format!("{table}[{} % {count}]({})", self.counter(), self.number())
    }

    fn member_of_table(&mut self) -> String {
        let number = self.distinct_number();
        match self.choose("table", &[(3, 0), (2, 1), (3, 2), (1, 3)]) {
            0 => format!("function(k); return k + {number}; end function"),
            1 => format!("function(k, j = {number}); return j - k; end function"),
            2 => {
                self.define("adder", |this| {
                    this.line("adder = function(j)");
                    this.line("  add = function(k); return k + j; end function");
                    this.line("  return @add");
                    this.line("end function");
                });
                format!("adder({number})")
            }
            _ => self.choices.pick(&["@abs", "@floor", "@sign"]).into(),
        }
    }
}
