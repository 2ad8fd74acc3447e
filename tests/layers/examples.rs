//! Shows on small made-up crates that uses and circles are found.

use std::collections::BTreeSet;
use std::path::Path;

use super::circles;
use super::uses::{self, Use};

fn scan(files: &[(&str, &str)]) -> BTreeSet<Use> {
    uses::all(|path| {
        let (_, text) = files.iter().find(|(name, _)| Path::new(name) == path)?;
        Some(text.to_string())
    })
}

fn in_words<'a>(uses: impl IntoIterator<Item = &'a Use>) -> Vec<String> {
    let words = uses.into_iter().map(Use::to_string);
    words.map(|line| line.replace('\\', "/")).collect()
}

/// What `a.rs` uses if it has this text, beside a folder that re-exports some of its names.
fn used_by(text: &str) -> Vec<String> {
    let uses = scan(&[
        ("src/lib.rs", "mod a; mod b;"),
        ("src/a.rs", text),
        (
            "src/b/mod.rs",
            "pub mod c; mod d; pub use c::C as Renamed; pub use self::d::*; pub struct B;",
        ),
        ("src/b/c.rs", "pub struct C; pub fn make() {}"),
        ("src/b/d.rs", "pub struct D;"),
    ]);
    let lines = in_words(&uses).into_iter();
    lines
        .map(|line| line.replace("src/a.rs uses ", ""))
        .collect()
}

#[test]
fn a_grouped_import_is_a_use_of_each_name() {
    assert_eq!(
        used_by("use {std::fmt, crate::{b::{c::{C, make}, B}}};"),
        ["B of src/b", "C of src/b/c", "make of src/b/c"]
    );
}

#[test]
fn a_reexported_name_belongs_to_the_file_that_defines_it() {
    assert_eq!(
        used_by("use super::b::{D, Renamed};"),
        ["C of src/b/c", "D of src/b/d"]
    );
}

#[test]
fn paths_in_types_expressions_and_macro_calls_are_uses() {
    assert_eq!(
        used_by(
            "use crate::b::{self, c}; fn f(_: Vec<b::B>) { c::make(); vec![(1, super::b::D)]; }"
        ),
        ["B of src/b", "D of src/b/d", "make of src/b/c"]
    );
}

#[test]
fn tests_and_doc_links_are_no_uses() {
    let text = "/// See [`crate::b::B`].
        struct A;
        impl A { #[cfg(test)] fn f(_: crate::b::D) {} }
        #[cfg(test)] mod tests { use crate::b::c::C; }";
    assert_eq!(used_by(text), [""; 0]);
}

#[test]
fn a_circle_of_three_is_found_once_and_a_sub_folder_is_one_member() {
    let uses = scan(&[
        ("src/lib.rs", "mod a; mod b; mod c;"),
        ("src/a.rs", "use crate::b::x::X; pub struct A;"),
        ("src/b/mod.rs", "pub mod x; mod y;"),
        ("src/b/x.rs", "pub struct X;"),
        ("src/b/y.rs", "use crate::c::C;"),
        ("src/c.rs", "pub struct C(super::a::A);"),
    ]);
    let found = circles::by_folder(&uses);
    assert_eq!(found.len(), 1);
    assert_eq!(
        in_words(found[Path::new("src")].concat()),
        [
            "src/a.rs uses X of src/b/x",
            "src/b/y.rs uses C of src/c",
            "src/c.rs uses A of src/a"
        ]
    );
}

#[test]
fn a_mod_rs_closes_a_circle_only_if_its_own_code_uses_the_child() {
    let has_circle = |parent| {
        let uses = scan(&[
            ("src/lib.rs", "mod a;"),
            ("src/a/mod.rs", parent),
            ("src/a/b.rs", "pub struct B(super::A);"),
        ]);
        circles::by_folder(&uses).contains_key(Path::new("src/a"))
    };
    assert!(!has_circle("mod b; pub use b::B; pub struct A;"));
    assert!(has_circle("mod b; pub use b::B; pub struct A(Box<B>);"));
}
