//! The modules of each crate stack in one direction, and the JIT is a host like any other.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use syn::visit::Visit;
use syn::{Item, UseTree, Visibility};

type Name = Vec<String>;

#[derive(Default)]
struct Module {
    /// Each name that a `use` brings in, with its path.
    imports: BTreeMap<String, Name>,
    /// The paths that its own code mentions.
    mentions: Vec<Name>,
}

impl Module {
    fn import(&mut self, mut prefix: Name, tree: &UseTree) {
        let (original, own) = match tree {
            UseTree::Path(path) => {
                prefix.push(path.ident.to_string());
                return self.import(prefix, &path.tree);
            }
            UseTree::Group(group) => {
                return (group.items.iter()).for_each(|each| self.import(prefix.clone(), each));
            }
            UseTree::Glob(_) => return self.mentions.push(prefix),
            UseTree::Name(name) => (&name.ident, &name.ident),
            UseTree::Rename(rename) => (&rename.ident, &rename.rename),
        };
        prefix.extend((original != "self").then(|| original.to_string()));
        let own = if own == "self" {
            prefix[prefix.len() - 1].clone()
        } else {
            own.to_string()
        };
        self.imports.insert(own, prefix);
    }
}

impl Visit<'_> for Module {
    fn visit_path(&mut self, path: &syn::Path) {
        (self.mentions).push(
            path.segments
                .iter()
                .map(|each| each.ident.to_string())
                .collect(),
        );
        syn::visit::visit_path(self, path);
    }

    fn visit_visibility(&mut self, _: &Visibility) {}

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.import(Vec::new(), &item.tree);
    }
}

fn read(file: &Path, name: Name, modules: &mut BTreeMap<Name, Module>) {
    let mut module = Module::default();
    for item in syn::parse_file(&fs::read_to_string(file).unwrap())
        .unwrap()
        .items
    {
        let Item::Mod(child) = &item else {
            module.visit_item(&item);
            continue;
        };
        if child.content.is_none() && !child.attrs.iter().any(|each| each.path().is_ident("cfg")) {
            let flat = file.with_file_name(format!("{}.rs", child.ident));
            let path = if flat.exists() {
                flat
            } else {
                flat.with_extension("").join("mod.rs")
            };
            read(
                &path,
                [&name[..], &[child.ident.to_string()]].concat(),
                modules,
            );
        }
    }
    modules.insert(name, module);
}

/// The module that defines what `path` means in the module `from`, if it is in this crate.
fn home(modules: &BTreeMap<Name, Module>, from: &Name, path: &[String]) -> Option<Name> {
    let mut here = from.clone();
    for (index, segment) in path.iter().enumerate() {
        let child = [&here[..], std::slice::from_ref(segment)].concat();
        match segment.as_str() {
            "crate" => here.clear(),
            "super" => _ = here.pop(),
            "self" => {}
            _ if modules.contains_key(&child) => here = child,
            _ => {
                return match modules[&here].imports.get(segment) {
                    Some(original) if original[0] == *segment => None,
                    Some(original) => {
                        home(modules, &here, &[original, &path[index + 1..]].concat())
                    }
                    None => (index > 0).then_some(here),
                };
            }
        }
    }
    Some(here)
}

/// The modules and folders that are in a circle with their siblings or their parent's own code.
fn circles(modules: &BTreeMap<Name, Module>) -> BTreeSet<String> {
    let mut edges = BTreeSet::new();
    for (from, module) in modules {
        for to in module
            .mentions
            .iter()
            .filter_map(|path| home(modules, from, path))
        {
            let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
            let level = |name: &Name| match name.get(..=shared) {
                Some(sibling) => sibling.join("::"),
                None => format!("{}::(self)", name.join("::")),
            };
            edges.extend((*from != to).then(|| (level(from), level(&to))));
        }
    }
    loop {
        let (sources, targets): (BTreeSet<_>, BTreeSet<_>) = edges.iter().cloned().unzip();
        let before = edges.len();
        edges.retain(|(from, to)| targets.contains(from) && sources.contains(to));
        if edges.len() == before {
            return edges
                .iter()
                .map(|(from, to)| format!("{from} -> {to}"))
                .collect();
        }
    }
}

fn circles_of(root: &Path) -> BTreeSet<String> {
    let mut modules = BTreeMap::new();
    read(root, Vec::new(), &mut modules);
    circles(&modules)
}

fn crates() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

#[test]
fn no_crate_has_a_circle_of_imports() {
    let folders = fs::read_dir(crates())
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let roots =
        folders.flat_map(|folder| ["src/lib.rs", "src/main.rs"].map(|root| folder.join(root)));
    let mut found: BTreeMap<_, _> = roots
        .filter(|root| root.exists())
        .map(|root| (root.clone(), circles_of(&root)))
        .collect();
    assert!(found.len() > 10);
    found.retain(|_, circles| !circles.is_empty());
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn a_circle_through_a_re_export_is_found() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("lib.rs", "mod a; mod b; mod c; pub use a::A;"),
        ("a.rs", "pub struct A(crate::b::B, crate::c::C);"),
        ("b.rs", "use crate::A; pub struct B(Box<A>);"),
        ("c.rs", "pub struct C;"),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    assert_eq!(
        Vec::from_iter(circles_of(&folder.path().join("lib.rs"))),
        ["a -> b", "b -> a"]
    );
}

#[test]
fn the_jit_can_reach_plans_only_through_the_library() {
    let manifest = fs::read_to_string(crates().join("alacarte-jit/Cargo.toml")).unwrap();
    let names = manifest
        .lines()
        .filter_map(|line| line.strip_prefix("alacarte-")?.split(' ').next());
    assert_eq!(
        Vec::from_iter(names),
        ["cfg", "ir", "llvm", "load", "resident"]
    );
}
