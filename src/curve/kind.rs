//! Whether a parameter is a range or a list, and whether its numbers can be trusted.

use super::points::Plateau;
use super::range::RawRange;
use super::run::Run;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// Numbers that follow a law, perhaps with a word here and there.
    Range,
    /// Numbers in an order of their own.
    Numbers,
    /// Mostly words or names.
    Words,
    /// A range whose numbers say nothing certain, such as `L -3 dB / R 0 dB`.
    Unreadable,
}

/// So many values in order do not follow each other by chance, as `Saw 1`, `Saw 2` may.
const LONG_RUN: usize = 8;

/// A list with more entries than this that differ only in their digits is taken for a range.
const LONG_LIST: usize = 24;

/// Whether two texts differ only in their numbers, or have no letter at all, as a drawn bar has.
fn are_alike(a: &str, b: &str) -> bool {
    let letters = |text| str::chars(text).filter(|letter| letter.is_alphabetic());
    letters(a).eq(letters(b))
}

impl Kind {
    pub fn of(range: RawRange, plateaus: &[Plateau], texts: &[&str], runs: &[Run]) -> Self {
        let own: Vec<&Run> = runs.iter().filter(|run| run.aside.is_none()).collect();
        let long: Vec<&&Run> = own.iter().filter(|run| run.count() >= LONG_RUN).collect();
        let in_long_run = |plateau: &&Plateau| long.iter().any(|run| run.covers(plateau.first));
        let numbered = plateaus.iter().filter(|p| p.shown.quantity().is_some());
        let tags: Vec<u64> = numbered.map(|plateau| plateau.shown.tag).collect();
        // Numbers under one name count something, as "Band 1" to "Band 4" do.
        let counts_all = own.len() == 1
            && tags.iter().all(|&tag| tag == tags[0])
            && tags.len() >= plateaus.len().min(4);
        let is_number = |plateau: &&Plateau| {
            plateau.shown.quantity().is_some()
                && (!plateau.shown.is_named() || counts_all || in_long_run(plateau))
        };
        let numbers = plateaus.iter().filter(is_number).count();
        if 2 * numbers > plateaus.len() {
            // A stray such as the "<20" at one end does not make a list of a range.
            let is_lawful = 4 * plateaus.iter().filter(in_long_run).count() >= 3 * numbers;
            return if own.len() == 1 || is_lawful {
                Self::Range
            } else {
                Self::Numbers
            };
        }
        let is_alike = |pair: &&[Plateau]| are_alike(texts[pair[0].text], texts[pair[1].text]);
        let alike = plateaus.windows(2).filter(is_alike).count();
        let has_rivals = plateaus.iter().all(|plateau| plateau.shown.main.is_none())
            && 2 * plateaus
                .iter()
                .filter(|p| p.shown.parts[0].is_some())
                .count()
                > plateaus.len();
        let is_range = plateaus.len() > LONG_LIST && 3 * alike > 2 * plateaus.len();
        if !range.quantized && (has_rivals || is_range) {
            Self::Unreadable
        } else {
            Self::Words
        }
    }
}
