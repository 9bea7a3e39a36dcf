//! Every intrinsic of MiniScript source is tested, and stands in the manual as it is declared.

use std::fs;

use tierup::{Engine, Source};

use super::{MiniScript, find_scripts};
use crate::support::repository;

/// Each intrinsic's name, and its parameters as `print` shows them.
fn intrinsics() -> Vec<(String, String)> {
    const LIST: &str = r#"
        for name in intrinsics.indexes
            print name + str(intrinsics[name]).replace(char(10), "\n")
        end for"#;
    let outcome = Engine::default().compile_and_run(Source::miniscript(LIST), "");
    let output = outcome.unwrap().output;
    let rows = output.lines().map(|line| {
        let (name, parameters) = line.split_once("FUNCTION").unwrap();
        (name.into(), parameters.into())
    });
    let rows: Vec<_> = rows.collect();
    assert!(rows.len() > 60, "{rows:?}");
    rows
}

#[test]
fn each_is_named_in_a_test_program() {
    let mut paths = Vec::new();
    find_scripts(&repository("tests/programs"), MiniScript, &mut paths);
    let text: String = paths
        .iter()
        .map(|path| fs::read_to_string(path).unwrap())
        .collect();
    // A name in a comment or in a string does not count.
    let words: Vec<_> = text
        .lines()
        .flat_map(|line| line.split("//").next().unwrap().split('"').step_by(2))
        .flat_map(|code| code.split(|c: char| !c.is_alphanumeric() && c != '_'))
        .collect();
    let mut untested = intrinsics();
    untested.retain(|(name, _)| !words.contains(&name.as_str()));
    assert_eq!(untested, []);
}

#[test]
fn each_is_in_the_manual_with_its_defaults() {
    let page = fs::read_to_string(repository("docs/miniscript.md")).unwrap();
    let table: String = page.lines().filter(|line| line.starts_with('|')).collect();
    let mut missing = intrinsics();
    missing.retain(|(name, parameters)| {
        let parameters = parameters.trim_start_matches("()");
        !table.contains(&format!("`{name}{parameters}`"))
    });
    assert_eq!(missing, []);
}
