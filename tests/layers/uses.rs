//! Which file uses which: each name is followed, through every re-export, to where it is defined.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::{Path, PathBuf};

use super::module::Module;

/// A module goes by its place: `src/curve/law` for `law.rs`, and `src/curve` for its `mod.rs`.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Use {
    pub user: PathBuf,
    pub name: String,
    pub owner: PathBuf,
    /// The file of the user.
    pub file: PathBuf,
}

impl fmt::Display for Use {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (file, owner) = (self.file.display(), self.owner.display());
        write!(f, "{file} uses {} of {owner}", self.name)
    }
}

/// Every use of one module by another, starting from `src/lib.rs`. `read` gives a file's text.
pub fn all(read: impl Fn(&Path) -> Option<String>) -> BTreeSet<Use> {
    let mut modules = BTreeMap::new();
    let mut files = Vec::new();
    let mut unread = vec![PathBuf::from("src")];
    while let Some(place) = unread.pop() {
        let (file, text) = [
            place.with_extension("rs"),
            place.join("mod.rs"),
            place.join("lib.rs"),
        ]
        .into_iter()
        .find_map(|file| read(&file).map(|text| (file, text)))
        .unwrap_or_else(|| panic!("{place:?} has no file"));
        let module = Module::parse(&text).unwrap_or_else(|error| panic!("{file:?}: {error}"));
        unread.extend(module.children.iter().map(|child| place.join(child)));
        files.push((place.clone(), file));
        modules.insert(place, module);
    }

    let mut uses = BTreeSet::new();
    for (user, file) in files {
        let module = &modules[&user];
        let imported = module.imports.iter().map(|it| (&it.path, it.is_reexport));
        let inline = module.inline_paths.iter().map(|path| (path, false));
        for (path, is_reexport) in imported.chain(inline) {
            let Some((owner, name)) = definition(&modules, &user, path, &[]) else {
                continue;
            };
            // A `mod.rs` that only passes on a name from its own folder does not depend on it.
            let only_passes_on = is_reexport && owner.starts_with(&user);
            if owner != user && !only_passes_on {
                let (user, file) = (user.clone(), file.clone());
                uses.insert(Use {
                    user,
                    name,
                    owner,
                    file,
                });
            }
        }
    }
    uses
}

/// The module that defines what `path` means at `place`, and the name that it has there. There is
/// none for a local variable, a whole module, or a name from another crate.
///
/// `followed` has the imports that led here. Following one of them again would never end.
fn definition(
    modules: &BTreeMap<PathBuf, Module>,
    place: &Path,
    path: &[String],
    followed: &[(&Path, usize)],
) -> Option<(PathBuf, String)> {
    let module = modules.get(place)?;
    let (first, rest) = path.split_first()?;
    let next_place = match first.as_str() {
        "crate" => Some("src".into()),
        "self" => Some(place.into()),
        "super" => place.parent().map(PathBuf::from),
        _ if module.children.contains(first) && !rest.is_empty() => Some(place.join(first)),
        _ => None,
    };
    if let Some(next_place) = next_place {
        return definition(modules, &next_place, rest, followed);
    }
    if module.defined.contains(first) {
        return Some((place.into(), first.clone()));
    }

    // As in Rust, an import by name goes before one by `*`.
    let is_named = module.imports.iter().any(|import| import.name == *first);
    let (name, tail) = if is_named {
        (first.as_str(), rest)
    } else {
        ("*", path)
    };
    let imports = module.imports.iter().enumerate();
    imports
        .filter(|(index, import)| import.name == name && !followed.contains(&(place, *index)))
        .find_map(|(index, import)| {
            let followed = [followed, &[(place, index)]].concat();
            definition(modules, place, &[&import.path, tail].concat(), &followed)
        })
}
