//! The routes by which a key of a map is set or removed. Scopes, classes and the built-in types are all
//! maps, so each route serves for variables, fields and methods alike.

use super::plan::Kind;
use super::writer::{Writer, emit, only_if};

pub(super) struct Edit {
    /// An expression without side effects.
    pub map: String,
    pub key: String,
    /// `None` removes the key.
    pub value: Option<String>,
}

impl Edit {
    pub fn set(map: &str, key: &str, value: &str) -> Self {
        Self {
            value: Some(value.into()),
            ..Self::remove(map, key)
        }
    }

    pub fn remove(map: &str, key: &str) -> Self {
        Self {
            map: map.into(),
            key: key.into(),
            value: None,
        }
    }
}

/// Makes an edit in the rounds in which a flag is 1.
type Route<'a> = fn(&mut Writer<'a>, &Edit, &str);

impl<'a> Writer<'a> {
    /// Makes the edits in turn, while observing an expression that depends on them.
    pub fn edit_under_watch(&mut self, (kind, probe): (Kind, &str), edits: &[Edit]) {
        // With a read on both sides of the edit, a compiler may wrongly reuse the first for the second.
        let (before, after) = self
            .choices
            .pick(&[(false, true), (true, true), (true, false)]);
        if before {
            self.observe(kind, probe);
        }
        for (edit, flag) in edits.iter().zip(self.schedule(edits.len())) {
            self.edit(edit, &flag);
        }
        if after {
            self.observe(kind, probe);
        }
    }

    pub fn edit(&mut self, edit: &Edit, flag: &str) {
        let map = edit.map.as_str();
        // `replace` would change every other variable that has the same value.
        let is_scope = matches!(map, "globals" | "locals" | "outer");
        let can_replace = !is_scope && edit.key != "u" && edit.value.is_some();
        let routes: [(u32, Route<'a>); 6] = [
            (6, Self::edit_directly),
            (3, Self::edit_in_callee),
            (2, Self::edit_in_late_callee),
            (4, Self::edit_through_alias),
            (2, Self::edit_by_late_key),
            (only_if(can_replace, 1), Self::edit_by_replace),
        ];
        let route = self.choose("route", &routes);
        if self.plan.freezes && !is_scope {
            self.when(&format!("not isFrozen({map})"), |this| {
                route(this, edit, flag)
            });
        } else {
            route(self, edit, flag);
        }
    }

    /// The statement that makes an edit, in one of its spellings.
    fn spell(&mut self, map: &str, key: &str, value: Option<&str>) -> String {
        match (value, self.choices.weighted(&[(6, 0), (1, 1), (1, 2)])) {
            (Some(value), 0) if map == "locals" => format!("{key} = {value}"),
            (Some(value), 0) => format!("{map}.{key} = {value}"),
            (Some(value), 1) => format!(r#"{map}["{key}"] = {value}"#),
            // A string that is made at run time is not interned.
            (Some(value), _) => format!(r#"{map}["?{key}"[1:]] = {value}"#),
            (None, 0) => format!(r#"{map}.remove "{key}""#),
            (None, _) => format!(r#"remove {map}, "{key}""#),
        }
    }

    fn edit_directly(&mut self, edit: &Edit, flag: &str) {
        let statement = self.spell(&edit.map, &edit.key, edit.value.as_deref());
        emit!(self, "if {flag} then {statement}");
    }

    /// Defines a function that makes the edit if `condition` holds. Gives its name, and the arguments
    /// that follow the first.
    fn editor(&mut self, edit: &Edit, condition: &str) -> (String, String) {
        let name = self.fresh("edit");
        let is_global = edit.map == "globals" || edit.map.starts_with('C');
        let (map, argument) = match is_global {
            true => (edit.map.as_str(), "null"),
            false => ("target", edit.map.as_str()),
        };
        let statement = self.spell(map, &edit.key, edit.value.as_ref().map(|_| "@value"));
        let function =
            format!("function(due, target, value); {condition}{statement}; end function");
        self.define_as(&name, &function);
        let value = edit.value.as_deref().unwrap_or("null");
        (name, format!("{argument}, {value}"))
    }

    fn edit_in_callee(&mut self, edit: &Edit, flag: &str) {
        let (editor, arguments) = self.editor(edit, "if due then ");
        emit!(self, "{editor} {flag}, {arguments}");
    }

    /// The site calls a function that does nothing, until it meets the one that edits.
    fn edit_in_late_callee(&mut self, edit: &Edit, flag: &str) {
        self.define_as("idle", "function(due, target, value); end function");
        let (editor, arguments) = self.editor(edit, "");
        let callee = self.fresh("callee");
        emit!(self, "{callee} = [@idle, @{editor}][{flag}]");
        emit!(self, "{callee} 1, {arguments}");
    }

    /// The store runs in every round, and so is compiled. Until it is due, it goes to a decoy. A copy of
    /// the map makes a decoy of the same shape.
    fn edit_through_alias(&mut self, edit: &Edit, flag: &str) {
        let (alias, map) = (self.fresh("alias"), &edit.map);
        let decoy = if self.choices.chance(40) {
            format!("{map} + {{}}")
        } else {
            self.define_as("decoy", "{}");
            "decoy".into()
        };
        emit!(self, "{alias} = [{decoy}, {map}][{flag}]");
        let statement = self.spell(&alias, &edit.key, edit.value.as_deref());
        self.line(&statement);
        // Otherwise each copy of a scope would hold the one before it.
        if decoy != "decoy" {
            emit!(self, "{alias} = null");
        }
    }

    /// The same, with a key that nothing reads as the decoy.
    fn edit_by_late_key(&mut self, edit: &Edit, flag: &str) {
        let (map, key) = (&edit.map, format!(r#"["unread", "{}"][{flag}]"#, edit.key));
        match &edit.value {
            Some(value) => emit!(self, "{map}[{key}] = {value}"),
            None => emit!(self, "{map}.remove {key}"),
        }
    }

    fn edit_by_replace(&mut self, edit: &Edit, flag: &str) {
        let Edit { map, key, value } = edit;
        let value = value.as_deref().unwrap_or("null");
        let condition = format!(r#"{flag} and {map}.hasIndex("{key}")"#);
        emit!(
            self,
            "if {condition} then {map}.replace @{map}.{key}, {value}"
        );
    }
}
