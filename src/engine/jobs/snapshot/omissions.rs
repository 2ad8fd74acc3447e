//! Names what a recall or a save has to leave out, in one warning for each reason.

use super::matching::{Absence, Binding};
use crate::context::{Context, Set};
use crate::engine::parts::clients::Clients;
use crate::engine::request::Origin;
use crate::protocol::WarningCode;
use crate::snapshot::Section;

/// A warning names this many things, and only counts the rest.
const MOST_NAMED: usize = 12;

pub const AMBIGUOUS_CURE: &str = "save the snapshot again, or give them names of their own";

/// The values of a section that could not be found or read: the index of each, and the reason.
pub fn absent_values(section: &Section, binding: &Binding) -> Vec<(usize, Absence)> {
    let read = binding.entries.iter().filter(|it| it.reading.is_some());
    let read = Set::from_iter(read.map(|entry| entry.at));
    let absent = (0..section.values.len()).filter(|at| !read.contains(at));
    let with_reason = |at| match binding.ambiguous.contains(&at) {
        true => (at, Absence::Ambiguous),
        false => (at, Absence::Missing),
    };
    absent.map(with_reason).collect()
}

/// Sends one warning that names all these titles, each once, or nothing if there are none.
/// `message` makes the warning's text from the list of titles.
pub fn warn_of(
    cx: &mut Context,
    clients: &mut Clients,
    origin: &Origin,
    code: WarningCode,
    mut titles: Vec<String>,
    message: impl FnOnce(String) -> String,
) {
    let mut seen = Set::default();
    titles.retain(|title| seen.insert(title.clone()));
    if titles.is_empty() {
        return;
    }
    let mut list = titles[..titles.len().min(MOST_NAMED)].join(", ");
    if titles.len() > MOST_NAMED {
        list += &format!(", and {} more", titles.len() - MOST_NAMED);
    }

    clients.warn(cx, origin, code, || message(list));
}
