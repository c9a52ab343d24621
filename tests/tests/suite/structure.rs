//! Imports run one way: no cycle among the modules of any crate.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use crate::tools::repository;

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] });
    files.filter(|path| path.extension() == Some("rs".as_ref())).collect()
}

/// Without comments and unit tests.
fn code(file: &Path) -> String {
    let text = fs::read_to_string(file).unwrap();
    let lines = text.lines().take_while(|line| *line != "mod tests {");
    lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// For each top-level module, the others that it names, also by way of the crate's root.
fn imports(source: &Path) -> BTreeMap<String, BTreeSet<String>> {
    let root = code(&source.join("lib.rs"));
    let mut homes = BTreeMap::new();
    for export in root.split("\npub use ").skip(1).filter_map(|rest| rest.split(';').next()) {
        homes.extend(words(export).map(|name| (name, words(export).next().unwrap())));
    }
    let mut imports = BTreeMap::<String, BTreeSet<String>>::new();
    for file in sources(source).into_iter().filter(|file| !file.ends_with("lib.rs")) {
        let first = file.strip_prefix(source).unwrap().iter().next().unwrap();
        let module = Path::new(first).file_stem().unwrap().to_str().unwrap();
        let text = code(&file);
        let is_at_top = file.parent() == Some(source)
            || file.parent().unwrap().parent() == Some(source) && file.ends_with("mod.rs");
        let text = if is_at_top { text.replace("super::", "crate::") } else { text };
        let named = text.split("crate::").skip(1).flat_map(|rest| match rest.starts_with('{') {
            true => words(rest.split(';').next().unwrap()).collect(),
            false => words(rest).take(1).collect::<Vec<_>>(),
        });
        let others =
            named.map(|name| homes.get(name).copied().unwrap_or(name)).filter(|it| *it != module);
        imports.entry(module.to_owned()).or_default().extend(others.map(str::to_owned));
    }
    imports
}

#[test]
fn no_module_depends_on_itself_through_others() {
    let tracer =
        ["", "/format", "/recorder", "/store", "/query", "/cli"].map(|it| format!("tracer{it}"));
    let others = ["runtime", "runtime/macros", "msd-render", "live-view", "samples", "tests"];
    for folder in tracer.iter().map(String::as_str).chain(others) {
        let mut left = imports(&repository().join(folder).join("src"));
        assert!(!left.is_empty());
        while let Some((lowest, _)) =
            left.iter().find(|(_, used)| !used.iter().any(|it| left.contains_key(it)))
        {
            left.remove(&lowest.clone());
        }
        assert!(left.is_empty(), "{folder} has a cycle among {left:#?}");
    }
}
