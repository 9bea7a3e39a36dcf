//! Changes to what a name means, each beside a hot read that must notice. None makes the program fail.

use super::edits::Edit;
use super::plan::{Kind, SelfUse};
use super::writer::{Statement, Writer, emit, only_if};
use crate::vm::mini::Receiver;

/// Intrinsics to hide: the name, a use with `#` for a counter, and what its stand-in does to the result.
/// No stand-in breaks what other code relies on. For one, a length stays a valid bound.
const HIDDEN: &[(&str, &str, &str)] = &[
    ("abs", "abs(3 - #)", " + 1"),
    ("floor", "floor(# / 2)", " - 0.5"),
    ("range", "range(# % 3).len", " + [2]"),
    ("len", "len([#, 1, 2])", " - 1"),
    ("sqrt", "sqrt(#)", " * 2"),
    ("bitAnd", "bitAnd(#, 5)", " + 8"),
    ("str", "str(#).len", r#" + "!""#),
    ("pi", "pi", " * 2"),
];

/// The same for methods, each with its type.
const REPLACED: &[(&str, &str, &str, &str)] = &[
    ("list", "len", "[#, 1, 2].len", " - 1"),
    ("string", "len", r#"("abc" + #).len"#, " - 1"),
    ("map", "len", "{#: 1, -1: 2}.len", " - 1"),
    ("map", "len", r#"{"k": #}.len"#, " - 1"),
    ("list", "sum", "[#, 1].sum", " + 1"),
    ("list", "push", "[1].push(#).len", " + [0]"),
    ("string", "code", r#""abc"[# % 3].code"#, " + 1"),
    ("map", "hasIndex", "{4: 1}.hasIndex(#)", " * 2"),
];

impl<'a> Writer<'a> {
    pub fn change(&mut self) {
        let options: [(u32, Statement<'a>); 13] = [
            (6, Self::change_field),
            (6, Self::change_parent),
            (8, Self::change_own_chain),
            (4, Self::change_sibling_scopes),
            (only_if(self.scope.callable > 0, 8), Self::change_function),
            (6, Self::change_variable),
            (4, Self::hide_intrinsic),
            (2, Self::replace_intrinsic_method),
            (2, Self::extend_type),
            (2, Self::hide_method_of_maps),
            (4, Self::reshape),
            (2, Self::move_global),
            (only_if(self.plan.freezes, 12), Self::freeze),
        ];
        self.choose("change", &options)(self);
    }

    /// Sets a key, and often takes that back.
    fn set_then(&mut self, set: Edit, undo: Edit) -> Vec<Edit> {
        match self.choices.weighted(&[(4, 0), (4, 1), (2, 2)]) {
            0 => vec![set],
            1 => vec![set, undo],
            _ => vec![undo, set],
        }
    }

    /// A value of this kind that differs from the steady one in more than its amount.
    fn surprise(&mut self, kind: Kind) -> String {
        match (kind, self.choices.weighted(&[(5, 0), (3, 1), (3, 2)])) {
            (_, 1) => self.getter(kind),
            (Kind::Number, 2) => self.edge_number(),
            (Kind::Scalar | Kind::Any, _) => self.odd_scalar(),
            (Kind::Text, _) => self.unicode_text(),
            _ => self.constant(kind),
        }
    }

    /// A reference to a function that can take the place of a value. It counts its calls, so one too many
    /// or too few shows, and it may change a global that the caller has just read.
    pub fn getter(&mut self, kind: Kind) -> String {
        let name = self.fresh("get");
        self.define_as("ticks", "0");
        self.define(&name, |this| {
            let value = match kind {
                Kind::Number | Kind::Scalar => "ticks".into(),
                _ => this.constant(kind),
            };
            let effect = match this.choices.chance(30) {
                true => format!("globals.{} = ticks; ", this.shared(Kind::Number)),
                false => String::new(),
            };
            emit!(
                this,
                "{name} = function; globals.ticks += 1; {effect}return {value}; end function"
            );
        });
        format!("@{name}")
    }

    /// Sets a key at some level of an object's chain, and removes it again where that is safe.
    fn edits_in_chain(&mut self, object: &str, key: &str, value: &str) -> Vec<Edit> {
        let map = match self.choices.weighted(&[(3, 0), (6, 1), (1, 2)]) {
            0 => object.into(),
            1 => self.class(),
            _ => self.root(),
        };
        let set = Edit::set(&map, key, value);
        if map == self.root() {
            return vec![set];
        }
        self.set_then(set, Edit::remove(&map, key))
    }

    fn change_field(&mut self) {
        let object = self.holder(Kind::Object);
        let (name, kind) = self.choices.pick(&self.plan.fields);
        let value = self.surprise(kind);
        let edits = self.edits_in_chain(&object, name, &value);
        self.edit_under_watch((kind, &format!("{object}.{name}")), &edits);
    }

    /// An expression that depends on the whole chain of `object`.
    fn chain_probe(&mut self, object: &str) -> (Kind, String) {
        let is_method = |&index: &usize| self.plan.functions[index].self_use != SelfUse::None;
        let methods: Vec<_> = (0..self.scope.callable).filter(is_method).collect();
        match (self.choices.below(4), self.pick_from(&methods)) {
            (1, _) => (Kind::Number, format!("({object} isa {})", self.class())),
            (2 | 3, Some(index)) => {
                let call = self.method_call(index, object);
                (self.plan.functions[index].result, call.as_expression())
            }
            _ => (Kind::Number, format!("{object}.a")),
        }
    }

    fn change_parent(&mut self) {
        let object = self.holder(Kind::Object);
        let (kind, probe) = self.chain_probe(&object);
        let (map, parents) = match self.choices.below(self.plan.classes) {
            0 => (object, self.plan.classes),
            class => (self.class_at(class), class),
        };
        let mut edits = Vec::new();
        for _ in 0..self.choices.within(1..=2) {
            let parent = self.choices.below(parents);
            let mut parent = self.class_at(parent);
            if self.choices.chance(50) {
                parent = format!(r#"{{"__isa": {parent}, "a": {}}}"#, self.distinct_number());
            }
            edits.push(match self.plan.extends_map && self.choices.chance(40) {
                true => Edit::remove(&map, "__isa"),
                false => Edit::set(&map, "__isa", &parent),
            });
        }
        self.edit_under_watch((kind, &probe), &edits);
    }

    /// Gives a function or a method another body.
    fn change_function(&mut self) {
        let index = self.choices.below(self.scope.callable);
        let signature = self.plan.functions[index].clone();
        self.define_function(index);
        let (name, other) = (&signature.name, self.fresh("other"));
        if self.choices.chance(30) {
            self.body_for(index, &other, false);
        } else {
            self.define(&other, |this| _ = this.body_for(index, &other, false));
        }
        let other = format!("@{other}");
        let (call, edits) = if signature.self_use == SelfUse::None {
            let original = format!("{name}Original");
            self.define_as(&original, &format!("@{name}"));
            let edits = self.edits_in_scope(name, &other, &format!("@{original}"));
            (self.planned_call(index), edits)
        } else {
            let object = self.holder(Kind::Object);
            let edits = self.edits_in_chain(&object, name, &other);
            (self.method_call(index, &object), edits)
        };
        self.edit_under_watch((signature.result, &call.as_expression()), &edits);
    }

    /// One of the scopes that a name is looked for in.
    fn some_scope(&mut self) -> &'static str {
        let inner = |weight| only_if(self.scope.is_function, weight);
        self.choices
            .weighted(&[(5, "globals"), (inner(3), "locals"), (inner(2), "outer")])
    }

    /// Gives a global's name another value in some scope. It gets back `steady`, or is uncovered again.
    fn edits_in_scope(&mut self, name: &str, value: &str, steady: &str) -> Vec<Edit> {
        let scope = self.some_scope();
        // The `outer` of a function that the top level defines is the globals.
        let undo = match scope {
            "locals" => Edit::remove(scope, name),
            _ => Edit::set(scope, name, steady),
        };
        self.set_then(Edit::set(scope, name, value), undo)
    }

    /// `probe`, or a call of a closure that evaluates it. It may mention no enclosing variable.
    fn perhaps_in_closure(&mut self, probe: String) -> String {
        if !self.choices.chance(35) {
            return probe;
        }
        let name = self.fresh("peek");
        emit!(self, "{name} = function; return {probe}; end function");
        name
    }

    fn change_variable(&mut self) {
        let kinds = [
            (5, Kind::Number),
            (4, Kind::Scalar),
            (1, Kind::Text),
            (1, Kind::List),
            (1, Kind::Object),
        ];
        let kind = self.choices.weighted(&kinds);
        let (value, steady) = (self.surprise(kind), self.constant(kind));
        let (name, edits) = match self.own(kind) {
            Some(name) if self.choices.chance(50) => {
                let [set, undo] = [&value, &steady].map(|it| Edit::set("locals", &name, it));
                (name, self.set_then(set, undo))
            }
            _ => {
                let name = self.shared(kind);
                let edits = self.edits_in_scope(&name, &value, &steady);
                (name, edits)
            }
        };
        let (kind, probe) = match kind {
            Kind::Number | Kind::Scalar => (kind, format!("({name} + {})", self.counter())),
            Kind::Object => (Kind::Number, format!("{name}.a")),
            _ => (Kind::Scalar, format!("{name}[1]")),
        };
        let probe = self.perhaps_in_closure(probe);
        self.edit_under_watch((kind, &probe), &edits);
    }

    fn hide_intrinsic(&mut self) {
        let (name, probe, twist) = self.choices.pick(HIDDEN);
        let [stand_in, _] = self.stand_in(name, twist);
        let mut probe = probe.replace('#', &self.counter());
        if name == "range" && self.choices.chance(70) {
            // A `for` over `range` makes no list, as long as that is the intrinsic.
            probe = self.fresh("count");
            let body = "t = 0; for k in range(1, 3); t += k; end for; return t";
            emit!(self, "{probe} = function; {body}; end function");
        } else {
            probe = self.perhaps_in_closure(probe);
        }
        let scope = self.some_scope();
        let edits = self.set_then(Edit::set(scope, name, &stand_in), Edit::remove(scope, name));
        self.edit_under_watch((Kind::Number, &probe), &edits);
    }

    fn replace_intrinsic_method(&mut self) {
        let (map, name, probe, twist) = self.choices.pick(REPLACED);
        let [set, undo] = self
            .stand_in(name, twist)
            .map(|it| Edit::set(map, name, &it));
        let (edits, probe) = (
            self.set_then(set, undo),
            probe.replace('#', &self.counter()),
        );
        self.edit_under_watch((Kind::Number, &probe), &edits);
    }

    /// One site calls a method on several built-in types, and one of them gets another.
    fn extend_type(&mut self) {
        let count = self.choices.within(1..=4);
        let types: Vec<_> = (0..count)
            .map(|_| self.choices.pick(&Receiver::ALL))
            .collect();
        let name = self.fresh("tag");
        let method = |this: &mut Self| {
            let number = this.distinct_number();
            match this.choices.below(3) {
                0 => number,
                1 => format!("function; return {number}; end function"),
                _ => format!("function(self); return {number} + (@self isa list); end function"),
            }
        };
        self.define(&name, |this| {
            for of in &types {
                emit!(this, "{}.{name} = {}", of.name(), method(this));
            }
            emit!(this, "{name} = {}", method(this));
        });
        let values: Vec<_> = types
            .iter()
            .map(|&of| self.simple(|this| this.receiver(of, true)))
            .collect();
        let probe = format!(
            "[{}][{} % {count}].{name}",
            values.join(", "),
            self.counter()
        );
        let edit = Edit::set(types[0].name(), &name, &format!("@{name}"));
        self.edit_under_watch((Kind::Number, &probe), &[edit]);
    }

    /// A key hides a method that all maps have.
    fn hide_method_of_maps(&mut self) {
        let map = match self.choices.below(3) {
            0 => self.dictionary().into(),
            _ => self.holder(Kind::Object),
        };
        let holder = if map != "d" && self.choices.chance(40) {
            self.class()
        } else {
            map.clone()
        };
        let (name, value) = (self.choices.pick(&["len", "sum"]), self.distinct_number());
        let edits = self.set_then(
            Edit::set(&holder, name, &value),
            Edit::remove(&holder, name),
        );
        self.edit_under_watch((Kind::Number, &format!("{map}.{name}")), &edits);
    }

    /// Changes how a map keeps its values, and then one of them. A stale address still gives the old one.
    fn reshape(&mut self) {
        let (map, probe) = match self.choices.below(4) {
            0 => {
                let record = self.holder(Kind::Record);
                (record.clone(), format!("{record}.a"))
            }
            1 => (self.class(), format!("{}.a", self.variable(Kind::Object))),
            _ => {
                self.define_global("a", Kind::Number);
                (
                    self.some_scope().into(),
                    self.perhaps_in_closure("a".into()),
                )
            }
        };
        let flag = self.schedule(1).remove(0);
        self.when(&flag, |this| {
            this.change_storage(&map);
            let store = format!("{map}.a = {}", this.distinct_number());
            this.modify(&map, &store);
        });
        self.observe(Kind::Number, &probe);
    }

    fn change_storage(&mut self, map: &str) {
        let key = self.fresh("k");
        let statements = match self.choices.below(5) {
            0 => vec![
                format!("{map}.{key} = 0"),
                format!(r#"{map}.remove "{key}""#),
            ],
            1 => vec![format!("{map}[{}] = 0", self.counter())],
            2 => vec![format!(r#"{map}.push "{key}""#)],
            3 => (0..self.choices.within(1..=5))
                .map(|at| format!("{map}.{key}_{at} = 0"))
                .collect(),
            // With these keys an object stays a record, until it has more than 64.
            _ => {
                let count = self.choices.pick(&[12, 60, 70]);
                let keys = format!("keys{count}");
                let names: Vec<_> = (0..count).map(|at| format!(r#""n{at}""#)).collect();
                self.define_table(&keys, &format!("[{}]", names.join(", ")));
                emit!(self, "for {key} in {keys}");
                self.indented(|this| this.modify(map, &format!("{map}[{key}] = 0")));
                return self.line("end for");
            }
        };
        for statement in statements {
            self.modify(map, &statement);
        }
    }

    /// A global is removed, and comes back in another place.
    fn move_global(&mut self) {
        let name = self.fresh("guest");
        self.define_as(&name, "1");
        let flags = self.schedule(2);
        self.edit(&Edit::remove("globals", &name), &flags[0]);
        let value = self.surprise(Kind::Number);
        self.edit(&Edit::set("globals", &name, &value), &flags[1]);
        self.when(&format!(r#"globals.hasIndex("{name}")"#), |this| {
            this.observe(Kind::Number, &name);
        });
    }

    fn freeze(&mut self) {
        let kind = self.choices.pick(&[Kind::Object, Kind::List]);
        let (container, flag) = (self.holder(kind), self.schedule(1).remove(0));
        emit!(self, "if {flag} then freeze {container}");
        let place = format!(
            "{container}{}",
            if kind == Kind::List { "[0]" } else { ".a" }
        );
        self.modify(&container, &format!("{place} += 1"));
        self.observe(Kind::Number, &place);
    }
}
