//! What one source file defines, imports and names, leaving out its tests and its comments.

use proc_macro2::{TokenStream, TokenTree};
use syn::visit::{self, Visit};
use syn::{Attribute, ImplItem, Item, UseTree, Visibility};

/// A path as the source spells it: `super::law::Law` is three words.
pub type Words = Vec<String>;

#[derive(Default)]
pub struct Module {
    /// The modules that it declares with `mod name;`.
    pub children: Vec<String>,
    /// The names of its own types, functions and constants.
    pub defined: Vec<String>,
    pub imports: Vec<Import>,
    /// The paths in its expressions, types and macro calls.
    pub inline_paths: Vec<Words>,
}

pub struct Import {
    /// What the file calls it, or `*`.
    pub name: String,
    pub path: Words,
    pub is_reexport: bool,
}

impl Module {
    pub fn parse(text: &str) -> syn::Result<Self> {
        let file = syn::parse_file(text)?;
        let mut module = Self::default();
        for item in &file.items {
            if let (attributes, Some(name)) = attributes_and_name(item)
                && !is_for_tests(attributes)
            {
                module.defined.push(name.to_string());
            }
        }
        module.visit_file(&file);
        Ok(module)
    }

    fn add_imports(&mut self, mut path: Words, tree: &UseTree, is_reexport: bool) {
        let (last, renamed) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.add_imports(path, &step.tree, is_reexport);
            }
            UseTree::Group(group) => {
                for tree in &group.items {
                    self.add_imports(path.clone(), tree, is_reexport);
                }
                return;
            }
            UseTree::Name(name) => (Some(&name.ident), None),
            UseTree::Rename(name) => (Some(&name.ident), Some(name.rename.to_string())),
            UseTree::Glob(_) => (None, Some("*".to_string())),
        };
        path.extend(last.filter(|word| *word != "self").map(ToString::to_string));
        self.imports.push(Import {
            name: renamed.unwrap_or_else(|| path.last().unwrap().clone()),
            path,
            is_reexport,
        });
    }

    /// A macro's arguments have no grammar, so any words joined by `::` count as a path.
    fn add_paths_in(&mut self, tokens: TokenStream) {
        let mut punctuation = String::new();
        for token in tokens {
            match token {
                TokenTree::Punct(mark) => {
                    punctuation.push(mark.as_char());
                    continue;
                }
                TokenTree::Ident(word) => match (&*punctuation, self.inline_paths.last_mut()) {
                    ("::", Some(path)) => path.push(word.to_string()),
                    (".", _) => {}
                    _ => self.inline_paths.push(vec![word.to_string()]),
                },
                TokenTree::Group(group) => self.add_paths_in(group.stream()),
                TokenTree::Literal(_) => {}
            }
            punctuation.clear();
        }
    }
}

impl Visit<'_> for Module {
    fn visit_item(&mut self, item: &Item) {
        match item {
            _ if is_for_tests(attributes_and_name(item).0) => {}
            Item::Mod(child) if child.content.is_none() => {
                self.children.push(child.ident.to_string());
            }
            Item::Use(import) => {
                let is_reexport = !matches!(import.vis, Visibility::Inherited);
                self.add_imports(Words::new(), &import.tree, is_reexport);
            }
            _ => visit::visit_item(self, item),
        }
    }

    fn visit_impl_item(&mut self, item: &ImplItem) {
        if !matches!(item, ImplItem::Fn(method) if is_for_tests(&method.attrs)) {
            visit::visit_impl_item(self, item);
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        let words = path.segments.iter().map(|word| word.ident.to_string());
        self.inline_paths.push(words.collect());
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.visit_path(&call.path);
        self.add_paths_in(call.tokens.clone());
    }
}

fn attributes_and_name(item: &Item) -> (&[Attribute], Option<&syn::Ident>) {
    match item {
        Item::Const(item) => (&item.attrs, Some(&item.ident)),
        Item::Enum(item) => (&item.attrs, Some(&item.ident)),
        Item::Fn(item) => (&item.attrs, Some(&item.sig.ident)),
        Item::Macro(item) => (&item.attrs, item.ident.as_ref()),
        Item::Static(item) => (&item.attrs, Some(&item.ident)),
        Item::Struct(item) => (&item.attrs, Some(&item.ident)),
        Item::Trait(item) => (&item.attrs, Some(&item.ident)),
        Item::Type(item) => (&item.attrs, Some(&item.ident)),
        Item::Impl(item) => (&item.attrs, None),
        Item::Mod(item) => (&item.attrs, None),
        Item::Use(item) => (&item.attrs, None),
        _ => (&[], None),
    }
}

fn is_for_tests(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| {
        let condition = attribute.parse_args::<syn::Ident>();
        attribute.path().is_ident("cfg") && condition.is_ok_and(|word| word == "test")
    })
}
