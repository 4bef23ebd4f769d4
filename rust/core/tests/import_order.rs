//! The crate's modules import each other in one direction only.
//!
//! A module counts as importing all those that it declares. So taking a name from a module above, such as
//! a re-export in `lib.rs`, is always a circle. Between folders, the folders themselves must be in order.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// A path from the crate's root.
type Module = Vec<String>;
type Sources = BTreeMap<Module, String>;
type Imports = BTreeMap<Module, BTreeSet<Module>>;

fn module_of(file: &str) -> Module {
    let names = file.trim_end_matches(".rs").split(['/', '\\']);
    names.filter(|name| !["lib", "mod"].contains(name)).map(String::from).collect()
}

fn read_sources(root: &Path, folder: &Path, sources: &mut Sources) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            read_sources(root, &path, sources);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let file = path.strip_prefix(root).unwrap().to_str().unwrap();
            sources.insert(module_of(file), fs::read_to_string(&path).unwrap());
        }
    }
}

/// Words, `::` and single signs, without the comments.
fn tokens(source: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    for line in source.lines() {
        let mut rest = line.split("//").next().unwrap().trim();
        while let Some(first) = rest.chars().next() {
            let word = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
            let length = if rest.starts_with("::") { 2 } else { word.max(first.len_utf8()) };
            tokens.push(&rest[..length]);
            rest = rest[length..].trim_start();
        }
    }
    tokens
}

/// Takes one path, or a tree of them in braces, off the front of `tokens`.
fn take_paths(mut path: Module, tokens: &mut &[&str], paths: &mut Vec<Module>) {
    loop {
        match *tokens.split_off_first().unwrap() {
            "{" => break,
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            "self" => {}
            name => path.push(name.into()),
        }
        match tokens.strip_prefix(&["::"]) {
            Some(rest) => *tokens = rest,
            None => return paths.push(path),
        }
    }
    while tokens[0] != "}" {
        match tokens[0] {
            "," => *tokens = &tokens[1..],
            "as" => *tokens = &tokens[2..],
            _ => take_paths(path.clone(), tokens, paths),
        }
    }
    *tokens = &tokens[1..];
}

fn paths_named(file: &Module, source: &str) -> Vec<Module> {
    let (tokens, mut paths) = (tokens(source), Vec::new());
    // For each open brace, the module that is current within it.
    let (mut rest, mut scopes) = (&tokens[..], vec![file.clone()]);
    while !rest.is_empty() {
        let current = scopes.last().unwrap().clone();
        match rest {
            ["crate" | "super" | "self", "::", ..] => {
                take_paths(current, &mut rest, &mut paths);
                continue;
            }
            ["mod", name, "{", ..] => {
                scopes.push([current, vec![name.to_string()]].concat());
                rest = &rest[2..];
            }
            ["{", ..] => scopes.push(current),
            ["}", ..] => drop(scopes.pop()),
            _ => {}
        }
        rest = &rest[1..];
    }
    paths
}

fn imports(sources: &Sources) -> Imports {
    let mut imports = Imports::new();
    for (file, source) in sources {
        if let Some((_, parent)) = file.split_last() {
            imports.entry(parent.to_vec()).or_default().insert(file.clone());
        }
        for mut target in paths_named(file, source) {
            while !sources.contains_key(&target) {
                target.pop().expect("there is a lib.rs");
            }
            let shared = file.iter().zip(&target).take_while(|(a, b)| a == b).count();
            if shared < file.len() {
                target.truncate(shared + 1);
                imports.entry(file[..=shared].to_vec()).or_default().insert(target);
            }
        }
    }
    imports
}

/// The shortest circle, as "a -> b -> a".
fn circle(sources: &Sources) -> Option<String> {
    let imports = imports(sources);
    let mut trails: Vec<_> = imports.keys().map(|module| vec![module]).collect();
    let mut reached = BTreeSet::new();
    while !trails.is_empty() {
        for trail in std::mem::take(&mut trails) {
            for next in imports.get(trail[trail.len() - 1]).into_iter().flatten() {
                let longer = [&trail[..], &[next]].concat();
                if next == trail[0] {
                    let name =
                        |module: &&Module| if module.is_empty() { "lib".into() } else { module.join("/") };
                    return Some(longer.iter().map(name).collect::<Vec<_>>().join(" -> "));
                }
                if reached.insert((trail[0], next)) {
                    trails.push(longer);
                }
            }
        }
    }
    None
}

#[test]
fn the_core_has_no_import_circle() {
    let (root, mut sources) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), Sources::new());
    read_sources(&root, &root, &mut sources);
    assert!(imports(&sources)[&module_of("chain.rs")].contains(&module_of("detector.rs")));
    assert_eq!(circle(&sources), None);
}

#[test]
fn a_circle_is_found_however_it_is_spelt() {
    let circle_with = |file, source: &str| {
        let files = [
            ("lib.rs", "pub use top::Top;"),
            ("top.rs", "use crate::low::{one::One, two};"),
            ("low/mod.rs", ""),
            ("low/one.rs", ""),
            ("low/two.rs", "use super::one::One;"),
            (file, source),
        ];
        circle(&files.into_iter().map(|(file, source)| (module_of(file), source.into())).collect())
    };
    for (source, expected) in [
        ("use crate::top::Top;", "low -> top -> low"),
        ("use crate::{low::one as me, top::{self, Top}};", "low -> top -> low"),
        ("fn f() { super::super::top::g::<1>() }", "low -> top -> low"),
        ("use super::two::*;", "low/one -> low/two -> low/one"),
        ("mod inner { use super::super::two; }", "low/one -> low/two -> low/one"),
        ("use super::Shared;", "low -> low/one -> low"),
        ("use crate::Top;", "lib -> low -> lib"),
    ] {
        assert_eq!(circle_with("low/one.rs", source).as_deref(), Some(expected), "{source}");
    }
    for source in ["/// [`crate::Top`]", "pub(crate) mod inner { use super::One; }"] {
        assert_eq!(circle_with("low/one.rs", source), None, "{source}");
    }
}
