//! The rules for imports under `src/`, checked by reading the sources.
//!
//! - The members of a folder, which are its files and its subfolders, do not import each other in a
//!   circle. [`RECURSIVE`] lists the exceptions.
//! - Where [`FLOORS`] gives a folder an order, a member imports only from the floors below its own.
//!
//! An import is any `use`, and any path that starts with a module. It counts for the file that defines
//! the item, whichever re-exports lead there. Method calls name no module, and are not seen.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use proc_macro2::{TokenStream, TokenTree};
use syn::visit::{self, Visit};

/// A folder, and its members from the lowest floor up. Members on one floor do not import each other.
/// Those that are not listed stand above all that are.
type Floors<'a> = (&'a str, &'a [&'a [&'a str]]);

/// A folder, members of it that import each other, and why they have to.
type Recursive<'a> = (&'a str, &'a [&'a str], &'a str);

const FLOORS: &[Floors] = &[
    (
        "src",
        &[
            &["runtime"],
            &["asm", "jit"],
            &["vm"],
            &["engine"],
            &["diff", "shell"],
            &["cli"],
        ],
    ),
    ("src/vm", &[&["argon", "hype", "mini", "nano", "water"]]),
    (
        "src/vm/mini",
        &[
            &["bytecode"],
            &["value", "lang"],
            &["rules"],
            &["code"],
            &["exec"],
            &["intrinsics"],
            &["interp"],
            &["jit"],
            &["base", "script"],
        ],
    ),
    (
        "src/vm/mini/jit",
        &[
            &["ssa"],
            &["passes"],
            &["seen"],
            &["feedback"],
            &["lower"],
            &["build"],
            &["tiers"],
            &["base", "script"],
        ],
    ),
];

const RECURSIVE: &[Recursive] = &[
    (
        "src/vm/argon",
        &["builtins", "class", "scope", "value"],
        "a value can be a closure, whose scope holds values, or a class, whose built-in members take values",
    ),
    (
        "src/vm/mini/value",
        &["boxed", "closure", "error", "list", "map", "shape"],
        "a value can be a list, a map, a closure or an error, which hold values, as a map's shape does",
    ),
    (
        "src/vm/water",
        &["elements", "object", "value"],
        "a value can be an object, whose elements and properties are values",
    ),
];

/// The segments of a path, such as `["vm", "hype", "block"]`.
type Segments = Vec<String>;

/// A file, or a `mod` block in one.
#[derive(Default)]
struct Module {
    file: String,
    /// What each name that a `use` brings in stands for, as written.
    aliases: BTreeMap<String, Segments>,
    /// Every path that the module imports or spells out, as written.
    paths: Vec<Segments>,
}

/// The modules, by their paths from the crate's root. `main.rs` and `lib.rs` share that root.
#[derive(Default)]
struct Tree {
    modules: BTreeMap<Segments, Module>,
}

impl Tree {
    /// `files` has the text of each file, by a path such as `src/vm/mod.rs`.
    fn parse(files: &BTreeMap<String, String>) -> Self {
        let mut tree = Self::default();
        for (file, text) in files {
            let syntax = syn::parse_file(text).unwrap_or_else(|error| panic!("{file}: {error}"));
            let mut module: Segments = members(file).skip(1).map(String::from).collect();
            module.pop_if(|name| name == "mod" || file == "src/lib.rs");
            let mut reader = Reader {
                tree: &mut tree,
                file,
                module,
            };
            reader.current();
            reader.visit_file(&syntax);
        }
        tree
    }

    /// The module that defines what `path` names inside `from`, or `None` if the path does not start
    /// with one of this crate's modules.
    fn resolve(&self, from: &[String], path: &[String]) -> Option<Segments> {
        let mut module = from.to_vec();
        for (index, segment) in path.iter().enumerate() {
            let child = [&module[..], std::slice::from_ref(segment)].concat();
            let is_child = self.modules.contains_key(&child);
            let alias = self.modules[&module].aliases.get(segment);
            // `use step::step` gives a function the name of its module, and only a module can go on.
            let alias = alias.filter(|_| !is_child || index + 1 == path.len());
            match (segment.as_str(), alias) {
                ("crate" | "tierup", _) => module.clear(),
                ("self", _) => {}
                ("super", _) => _ = module.pop(),
                // An alias that starts with its own name comes from another crate, or from a child.
                (_, Some(target)) if target[0] == *segment => return is_child.then_some(child),
                (_, Some(target)) => module = self.resolve(&module, target)?,
                _ if is_child => module = child,
                _ if index == 0 => return None,
                _ => break,
            }
        }
        Some(module)
    }

    /// The imports between the members of each folder.
    fn folders(&self) -> BTreeMap<String, Folder> {
        let mut folders = BTreeMap::<String, Folder>::new();
        for (name, module) in &self.modules {
            for path in &module.paths {
                let Some(target) = self.resolve(name, path) else {
                    continue;
                };
                let from: Vec<_> = members(&module.file).collect();
                let to: Vec<_> = members(&self.modules[&target].file).collect();
                let Some(fork) = from.iter().zip(&to).position(|(a, b)| a != b) else {
                    continue;
                };
                let folder = folders.entry(from[..fork].join("/")).or_default();
                let example = format!("{} uses {}", module.file, path.join("::"));
                folder
                    .imports
                    .entry((from[fork].into(), to[fork].into()))
                    .or_insert(example);
            }
        }
        folders
    }
}

/// The folders on the way to a file, then its name without the extension.
fn members(file: &str) -> impl Iterator<Item = &str> {
    file.trim_end_matches(".rs").split('/')
}

/// Collects the modules of one file.
struct Reader<'a> {
    tree: &'a mut Tree,
    file: &'a str,
    module: Segments,
}

impl Reader<'_> {
    fn current(&mut self) -> &mut Module {
        self.tree
            .modules
            .entry(self.module.clone())
            .or_insert_with(|| Module {
                file: self.file.into(),
                ..Module::default()
            })
    }

    fn read_use(&mut self, mut path: Segments, tree: &syn::UseTree) {
        let (item, name) = match tree {
            syn::UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.read_use(path, &step.tree);
            }
            syn::UseTree::Group(group) => {
                for tree in &group.items {
                    self.read_use(path.clone(), tree);
                }
                return;
            }
            syn::UseTree::Glob(_) => return self.current().paths.push(path),
            syn::UseTree::Name(name) => (&name.ident, None),
            syn::UseTree::Rename(rename) => (&rename.ident, Some(rename.rename.to_string())),
        };
        if item != "self" {
            path.push(item.to_string());
        }
        let name = name.unwrap_or_else(|| path[path.len() - 1].clone());
        self.current().aliases.insert(name, path.clone());
        self.current().paths.push(path);
    }

    /// A single name is a local one, or was imported by a `use` that is counted anyway.
    fn read_path(&mut self, path: Segments) {
        if path.len() > 1 {
            self.current().paths.push(path);
        }
    }

    /// A macro's arguments are not parsed, so this looks for names with `::` between them.
    fn read_tokens(&mut self, tokens: TokenStream) {
        let mut path = Segments::new();
        let mut colons = 0;
        for token in tokens {
            if matches!(&token, TokenTree::Punct(mark) if mark.as_char() == ':') {
                colons += 1;
                continue;
            }
            if colons != 2 {
                self.read_path(std::mem::take(&mut path));
            }
            colons = 0;
            match token {
                TokenTree::Ident(name) => path.push(name.to_string()),
                TokenTree::Group(group) => self.read_tokens(group.stream()),
                TokenTree::Punct(_) | TokenTree::Literal(_) => {}
            }
        }
        self.read_path(path);
    }
}

impl Visit<'_> for Reader<'_> {
    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        if item.content.is_some() {
            self.module.push(item.ident.to_string());
            self.current();
            visit::visit_item_mod(self, item);
            self.module.pop();
        }
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.read_use(Segments::new(), &item.tree);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        let segments = path
            .segments
            .iter()
            .map(|segment| segment.ident.to_string());
        self.read_path(segments.collect());
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.read_tokens(call.tokens.clone());
        visit::visit_macro(self, call);
    }

    /// The path in `pub(in crate::vm)` imports nothing.
    fn visit_visibility(&mut self, _: &syn::Visibility) {}
}

#[derive(Default)]
struct Folder {
    /// For each member and another that it imports: one place where it does.
    imports: BTreeMap<(String, String), String>,
}

impl Folder {
    /// The members that `start` imports, directly or not.
    fn reached_from<'a>(&'a self, start: &'a str) -> BTreeSet<&'a str> {
        let mut reached = BTreeSet::new();
        let mut pending = vec![start];
        while let Some(member) = pending.pop() {
            for (from, to) in self.imports.keys() {
                if from == member && reached.insert(to.as_str()) {
                    pending.push(to);
                }
            }
        }
        reached
    }

    /// The groups of members in which each leads to every other, in alphabetical order.
    fn circles(&self) -> BTreeSet<Vec<&str>> {
        let mut circles = BTreeSet::new();
        for (member, _) in self.imports.keys() {
            let mut circle = self.reached_from(member);
            circle.retain(|other| self.reached_from(other).contains(member.as_str()));
            if !circle.is_empty() {
                circles.insert(Vec::from_iter(circle));
            }
        }
        circles
    }
}

/// A report of each circle that `recursive` does not list, and of each that it lists in vain.
fn circle_faults(folders: &BTreeMap<String, Folder>, recursive: &[Recursive]) -> Vec<String> {
    let mut faults = Vec::new();
    let mut expected = recursive.to_vec();
    for (name, folder) in folders {
        for circle in folder.circles() {
            let listed = expected
                .iter()
                .position(|group| group.0 == name && group.1 == circle);
            if let Some(index) = listed {
                expected.remove(index);
                continue;
            }
            let mut fault = format!("{name} has a circle: {}", circle.join(", "));
            for ((from, to), example) in &folder.imports {
                if circle.contains(&from.as_str()) && circle.contains(&to.as_str()) {
                    fault += &format!("\n    {example}");
                }
            }
            faults.push(fault);
        }
    }
    for (name, group, reason) in expected {
        faults.push(format!(
            "{name} has no circle of just {}, which is listed because {reason}",
            group.join(", ")
        ));
    }
    faults
}

/// A report of each import that does not point down.
fn floor_faults(folders: &BTreeMap<String, Folder>, orders: &[Floors]) -> Vec<String> {
    let mut faults = Vec::new();
    for &(name, floors) in orders {
        let floor_of = |member: &str| floors.iter().position(|floor| floor.contains(&member));
        let Some(folder) = folders.get(name) else {
            continue;
        };
        for ((from, to), example) in &folder.imports {
            let points_down = match (floor_of(from), floor_of(to)) {
                (Some(upper), Some(lower)) => upper > lower,
                (Some(_), None) => false,
                (None, _) => true,
            };
            if !points_down {
                faults.push(format!("in {name}, {from} must not import {to}: {example}"));
            }
        }
    }
    faults
}

fn read_sources(folder: &str, files: &mut BTreeMap<String, String>) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    for entry in fs::read_dir(root.join(folder)).unwrap() {
        let entry = entry.unwrap();
        let path = format!("{folder}/{}", entry.file_name().display());
        if entry.path().is_dir() {
            read_sources(&path, files);
        } else if path.ends_with(".rs") {
            files.insert(path, fs::read_to_string(entry.path()).unwrap());
        }
    }
}

fn sources() -> BTreeMap<String, String> {
    let mut files = BTreeMap::new();
    read_sources("src", &mut files);
    files
}

fn folders() -> BTreeMap<String, Folder> {
    Tree::parse(&sources()).folders()
}

#[test]
fn no_folder_has_a_circle_of_imports() {
    let faults = circle_faults(&folders(), RECURSIVE);
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn imports_point_down() {
    let faults = floor_faults(&folders(), FLOORS);
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn every_listed_floor_exists() {
    let files = sources();
    for (folder, floors) in FLOORS {
        for member in floors.concat() {
            let exists = files.contains_key(&format!("{folder}/{member}.rs"))
                || files.contains_key(&format!("{folder}/{member}/mod.rs"));
            assert!(exists, "{folder} has no {member}");
        }
    }
}

/// The folders of a small crate, in which `a` imports `b`, and `b` has the text `b`.
fn sample(b: &str) -> BTreeMap<String, Folder> {
    let files = [
        (
            "src/lib.rs",
            "mod a; mod b; mod c; pub use a::A; pub use c::C; pub struct Root;",
        ),
        ("src/a/mod.rs", "mod inner; pub use inner::A;"),
        ("src/a/inner.rs", "use crate::b::B; pub struct A(B);"),
        ("src/b.rs", b),
        ("src/c.rs", "pub struct C;"),
    ];
    Tree::parse(&files.map(|(path, text)| (path.into(), text.into())).into()).folders()
}

#[test]
fn a_circle_is_found_however_it_is_written() {
    for b in [
        "use crate::a::A;",
        "use super::{C, A as Renamed};",
        "use crate::a::*;",
        "fn f(_: Vec<crate::A>) {}",
        "fn f() { use super::a; }",
        "fn f() { assert!(crate::A::is_fine()); }",
        "mod tests { use super::super::A; }",
    ] {
        let faults = circle_faults(&sample(b), &[]);
        assert_eq!(faults.len(), 1, "{b}: {faults:?}");
        assert!(
            faults[0].starts_with("src has a circle: a, b\n"),
            "{b}: {faults:?}"
        );
    }
}

#[test]
fn a_child_may_use_its_parents_re_exports_but_not_its_definitions() {
    assert_eq!(circle_faults(&sample("use super::C;"), &[]), [""; 0]);
    let faults = circle_faults(&sample("use super::Root;"), &[]);
    assert!(
        faults[0].starts_with("src has a circle: a, b, lib\n"),
        "{faults:?}"
    );
}

#[test]
fn an_exception_must_name_its_circle_exactly() {
    let exception: &[Recursive] = &[("src", &["a", "b"], "they hold each other")];
    assert_eq!(circle_faults(&sample("use crate::A;"), exception), [""; 0]);
    assert_eq!(circle_faults(&sample(""), exception).len(), 1);
    assert_eq!(
        circle_faults(&sample("use crate::Root;"), exception).len(),
        2
    );
}

#[test]
fn an_import_that_does_not_point_down_is_found() {
    let faults = |floors: &[&[&str]]| floor_faults(&sample(""), &[("src", floors)]);
    let wrong = ["in src, a must not import b: src/a/inner.rs uses crate::b::B"];
    assert_eq!(faults(&[&["b"], &["a"]]), [""; 0]);
    assert_eq!(faults(&[&["b"]]), [""; 0]);
    assert_eq!(faults(&[&["a"], &["b"]]), wrong);
    assert_eq!(faults(&[&["a", "b"]]), wrong);
    assert_eq!(faults(&[&["a"]]), wrong);
}
