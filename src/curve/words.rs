//! The words of a text, without the unit or label that a plug-in puts on all its texts.

use super::kind::Kind;
use super::points::Plateau;
use crate::units::{Names, Scale, Unit, has_digit};

/// `text` without a unit at its end.
pub(super) fn without_unit<'a>(text: &'a str, unit: &str) -> &'a str {
    match text.rsplit_once(' ') {
        Some((word, last)) if Scale::known(last).is_some() => word,
        _ => text.strip_suffix(unit).unwrap_or(text),
    }
}

/// The words of each text that are its own. A plug-in may put one label before or after all its
/// texts, as in `OFF dB` or `Gate: Off`. Texts with a number are left empty.
pub(super) fn bare(texts: &[&str], plateaus: &[Plateau], kind: Kind) -> Names {
    let numbered = plateaus
        .iter()
        .filter(|plateau| plateau.shown.quantity().is_some());
    let sample = numbered
        .clone()
        .nth(numbered.clone().count() / 2)
        .filter(|_| kind == Kind::Range);
    let unit = sample
        .and_then(|plateau| plateau.shown.quantity())
        .map_or(Unit::None, |q| q.unit);
    let is_label = |word: &str| {
        sample.is_some_and(|sample| texts[sample.text].split(' ').any(|own| own == word))
    };
    let bare = |text: &&str| {
        let own: Vec<&str> = text.split(' ').filter(|word| !is_label(word)).collect();
        let own = own.join(" ");
        if has_digit(&own) {
            String::new()
        } else {
            without_unit(&own, unit.name()).to_owned()
        }
    };
    let words: Vec<String> = texts.iter().map(bare).collect();
    Names::new(words.iter().map(String::as_str))
}
