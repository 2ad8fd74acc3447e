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

#[cfg(test)]
mod tests {
    use super::super::matching::testing::{binding, device_section, entry, knob};
    use super::*;
    use crate::engine::testing::{context, peer};
    use crate::osc::Message;

    #[test]
    fn a_value_with_no_reading_is_missing_unless_it_is_ambiguous() {
        let section =
            device_section(&[("Read", "1"), ("Unread", "1"), ("Twin", "1"), ("Gone", "1")]);
        let mut unread = entry(1, knob("Unread"), 0.0, "");
        unread.reading = None;
        let mut binding = binding(vec![entry(0, knob("Read"), 0.0, ""), unread]);
        binding.ambiguous = vec![2];
        assert_eq!(
            absent_values(&section, &binding),
            [
                (1, Absence::Missing),
                (2, Absence::Ambiguous),
                (3, Absence::Missing)
            ]
        );
    }

    /// The texts of the warnings that a client gets for these titles, of one letter each.
    fn warnings(titles: &str) -> Vec<String> {
        let cx = &mut context();
        let clients = &mut Clients::default();
        clients.note_packet(cx, peer(1), b"/a");
        let origin = Origin::new(peer(1), "/unit/snapshot/recall", 0);
        let titles = titles.chars().map(String::from).collect();
        warn_of(cx, clients, &origin, WarningCode::Missing, titles, |list| {
            list
        });
        let mut texts = Vec::new();
        cx.outbox().drain(|_, packet| {
            let last = Message::parse(packet).unwrap().args().last().unwrap();
            texts.push(last.text().unwrap().to_owned());
        });
        texts
    }

    #[test]
    fn one_warning_names_each_title_once_and_there_is_none_without_titles() {
        assert_eq!(warnings("aba"), ["a, b"]);
        assert!(warnings("").is_empty());
    }

    #[test]
    fn titles_after_the_twelfth_are_only_counted() {
        assert_eq!(
            warnings("abcdefghijklmn"),
            ["a, b, c, d, e, f, g, h, i, j, k, l, and 2 more"]
        );
    }
}
