//! Definitions of functions, methods, closures and modules.

use std::mem;

use super::plan::{Kind, SelfUse, Signature};
use super::writer::{Scope, Writer, emit};

/// How many instructions a function's statements may take: few enough to be inlined, or more.
const BUDGETS: &[(u32, isize)] = &[(3, 0), (4, 25), (3, 70)];

impl Writer<'_> {
    /// Has the prelude define one of the plan's functions, and gives the cost of a call.
    pub fn define_function(&mut self, index: usize) -> usize {
        let signature = self.plan.functions[index].clone();
        self.define(&signature.name, |this| {
            let name = &signature.name;
            let mut cost = 0;
            if signature.self_use == SelfUse::None {
                cost += this.body_for(index, name, false);
            } else {
                let target = format!("{}.{name}", this.root());
                cost += this.body_for(index, &target, false);
                for class in 1..this.plan.classes {
                    if this.has_room() && this.choices.chance(40) {
                        cost += this.body_for(index, &format!("C{class}.{name}"), true);
                    }
                }
            }
            this.costs[index] = Some(cost);
        });
        self.costs[index].expect("a function calls only those before it")
    }

    /// Assigns to `target` a function that can stand for one of the plan's, and gives its cost.
    pub fn body_for(&mut self, index: usize, target: &str, has_super: bool) -> usize {
        let signature = self.plan.functions[index].clone();
        let has_super = has_super && signature.self_use != SelfUse::Detachable;
        let scope = Scope {
            callable: index,
            overrides: has_super.then_some(index),
            ..self.inner_scope()
        };
        self.function(target, &signature, scope)
    }

    /// The scope of a function that the current one defines.
    pub fn inner_scope(&self) -> Scope {
        Scope {
            is_function: true,
            enclosing: self.scope.variables.clone(),
            callable: self.scope.callable,
            repeats: 1,
            ..Scope::default()
        }
    }

    /// Writes `body` in `scope` with a budget of its own, and gives the instructions that it spent.
    pub fn within(&mut self, scope: Scope, budget: isize, body: impl FnOnce(&mut Self)) -> usize {
        let outside = mem::replace(&mut self.scope, scope);
        let outer_budget = mem::replace(&mut self.budget, budget);
        body(self);
        self.scope = outside;
        let left = mem::replace(&mut self.budget, outer_budget);
        (budget - left) as usize
    }

    fn function(&mut self, target: &str, signature: &Signature, scope: Scope) -> usize {
        let budget = self.choices.weighted(BUDGETS);
        self.within(scope, budget, |this| {
            let parameters = this.parameters(signature);
            emit!(this, "{target} = function({parameters})");
            this.budget = budget;
            this.indented(|this| this.body(signature.result));
            this.line("end function");
        })
    }

    /// Adds the parameters to the scope, and gives their text.
    fn parameters(&mut self, signature: &Signature) -> String {
        self.scope.has_self = signature.self_use != SelfUse::None;
        self.scope.counters = vec!["n".into()];
        let mut parameters: Vec<String> = Vec::new();
        if matches!(signature.self_use, SelfUse::Explicit | SelfUse::Detachable) {
            parameters.push("self".into());
        }
        parameters.push(if signature.required > 0 { "n" } else { "n = 1" }.into());
        for (at, &kind) in signature.parameters.iter().enumerate() {
            let mut name = if at == 0 && self.choices.chance(25) {
                self.shared(kind)
            } else {
                let name = self.fresh("x");
                self.add_variable(&name, kind);
                name
            };
            let may_be_null = matches!(kind, Kind::Scalar | Kind::Any);
            if at + 1 >= signature.required && !(may_be_null && self.choices.chance(50)) {
                name = format!("{name} = {}", self.constant(kind));
            }
            parameters.push(name);
        }
        // Two bodies for one name then differ in how many arguments they take.
        if self.choices.chance(15) {
            let (name, default) = (self.fresh("x"), self.distinct_number());
            self.add_variable(&name, Kind::Number);
            parameters.push(format!("{name} = {default}"));
        }
        // A dot call overwrites this one, which only an open scope can do.
        if signature.self_use == SelfUse::Implicit && self.choices.chance(5) {
            parameters.push("self".into());
        }
        parameters.join(", ")
    }

    fn body(&mut self, result: Kind) {
        self.scope.result = Some(result);
        if result == Kind::Number && self.has_room() && self.choices.chance(60) {
            self.start_checksum();
        }
        if let Some(index) = self.scope.overrides
            && self.choices.chance(70)
        {
            self.super_call(index);
        }
        self.statements(75);
        // Without a `return`, a function gives null.
        if matches!(result, Kind::Scalar | Kind::Any) && self.choices.chance(20) {
            return;
        }
        let value = self.value(result);
        match self.scope.checksum.clone() {
            Some(checksum) => emit!(self, "return {checksum} + {value}"),
            // The constant tells this body from others for the same name.
            None if result == Kind::Number => {
                emit!(self, "return {value} + {}", self.distinct_number())
            }
            None => emit!(self, "return {value}"),
        }
    }

    fn super_call(&mut self, index: usize) {
        let signature = self.plan.functions[index].clone();
        let call = |this: &mut Self| {
            let mut call = this.call_by_name(&signature);
            call.callee = format!("super.{}", call.callee);
            this.observe(signature.result, &call.as_expression());
            if this.choices.chance(25) {
                let read = this.choices.pick(&["super.a", "[@super.a]", "super.len"]);
                this.observe(Kind::Any, read);
            }
        };
        if self.plan.extends_map {
            // The class may have lost its parent.
            self.when("super != null", call);
        } else {
            call(self);
        }
    }

    /// Defines a function that sees the current one's variables, and calls it.
    pub fn closure(&mut self) {
        let name = self.fresh("g");
        let signature = Signature::new(self.choices, name, SelfUse::None);
        let cost = self.function(&signature.name, &signature, self.inner_scope());
        if self.choices.chance(50) {
            self.assignment();
        }
        self.spend(cost);
        let call = self.call_by_name(&signature);
        self.observe(signature.result, &call.as_expression());
        self.scope.closures.push((signature, cost));
    }

    /// Defines a function that calls itself once or twice, and calls it.
    pub fn recursion(&mut self) {
        let (name, is_tree) = (self.fresh("down"), self.choices.chance(25));
        let cost = self.within(self.inner_scope(), 15, |this| {
            emit!(this, "{name} = function(n, depth)");
            this.indented(|this| {
                this.scope.counters = vec!["n".into(), "depth".into()];
                emit!(this, "if depth < 1 then return {}", this.number());
                // This variable must survive the inner calls, and whatever happens to compiled code in them.
                let value = this.number();
                let kept = this.declare(Kind::Number, &value);
                this.statements(50);
                let inner = format!("{name}(n, depth - 1)");
                match is_tree {
                    true => emit!(this, "return {inner} + {kept} - {inner} / 2"),
                    false if this.choices.chance(25) => emit!(this, "return {inner}"),
                    false => emit!(this, "return {inner} + {kept}"),
                }
            });
            this.line("end function");
        });
        self.spend(cost * 3);
        let depths = if is_tree { 3 } else { 5 };
        let call = format!("{name}({}, {} % {depths})", self.round(), self.counter());
        self.observe(Kind::Number, &call);
    }

    /// Imports a module, and calls a function of it.
    pub fn import(&mut self) {
        let name = self.fresh("module");
        let signature = Signature::new(self.choices, "entry".into(), SelfUse::None);
        let (mut cost, callable) = (0, self.scope.callable);
        let text = self.apart(|this| {
            // A module's top level is a function.
            let scope = Scope {
                callable,
                ..this.inner_scope()
            };
            cost = this.within(scope, 30, |this| {
                this.declaration();
                this.statements(60);
                let cost = this.function("entry", &signature, this.inner_scope());
                this.spend(cost);
                if this.choices.chance(30) {
                    this.line(r#"return {"entry": @entry}"#);
                }
            });
        });
        self.spend(cost);
        emit!(self, r#"import "{name}""#);
        let mut call = self.call_by_name(&signature);
        call.callee = format!("{name}.entry");
        self.observe(signature.result, &call.as_expression());
        self.modules.push((name, text));
    }
}
