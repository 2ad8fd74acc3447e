//! What all formats share: labels, addresses and the kind of widget for each control.
//!
//! A name from Live reaches a file in two ways only: as a label, which each format escapes, or
//! reduced to letters and digits.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::naming::{Naming, PD_TYPES};
use super::save::checksum;
use super::scale::Scale;
use super::surface::{Control, Device, Format, Kind};
use crate::protocol::Place;

pub const REFRESH: &str = "/unit/refresh";
const LONGEST_LABEL: usize = 64;
const LONGEST_STEM_PART: usize = 32;

pub struct Panel {
    pub format: Format,
    pub title: String,
    pub stem: String,
    pub track: Naming,
    pub device: Naming,
    pub rows: Vec<Row>,
}

pub struct Row {
    pub label: String,
    /// The last part of the row's address; never a number.
    pub key: String,
    pub index: usize,
    /// The parameter's name if it can stand in for the index, which shifts in some devices.
    pub name: Option<String>,
    pub widget: Widget,
}

pub enum Widget {
    Fader { scale: Scale, unit: String },
    Toggle,
    Menu(Vec<String>),
}

impl Panel {
    pub fn new(device: &Device, format: Format) -> Self {
        let rows = device
            .controls
            .iter()
            .filter_map(|control| Row::new(control, device));
        Self {
            format,
            title: format!(
                "{}: {}",
                label(&device.track.name),
                label(&device.device.name)
            ),
            stem: stem(&device.track, &device.device, format),
            track: device.track.clone(),
            device: device.device.clone(),
            rows: rows.collect(),
        }
    }

    /// Where the row's value goes, and its feedback arrives.
    pub fn address(&self, row: &Row) -> String {
        format!("/{}/{}", self.stem, row.key)
    }

    /// Sent empty, this subscribes to the text that Live shows.
    pub fn text_address(&self, row: &Row) -> String {
        format!(
            "/unit/device/{}/{}/{}/text",
            self.track.in_address,
            self.device.in_address,
            row.parameter_word()
        )
    }

    /// The fewest pages of at most `most` rows, evenly filled. There is always one.
    pub fn pages(&self, most: usize) -> Vec<&[Row]> {
        if self.rows.is_empty() {
            return vec![&[]];
        }
        let count = self.rows.len().div_ceil(most);
        self.rows.chunks(self.rows.len().div_ceil(count)).collect()
    }
}

impl Row {
    fn new(control: &Control, device: &Device) -> Option<Self> {
        let widget = match &control.kind {
            Kind::Range { unit, min, max } => Widget::Fader {
                scale: Scale::new(unit, *min, *max)?,
                // Braces in a rule mean a capture; with no unit, the parameter's own is meant.
                unit: if unit.contains(['{', '}']) {
                    String::new()
                } else {
                    label(unit)
                },
            },
            Kind::Choice(choices) => match &choices[..] {
                [] | [_] => return None,
                [off, on] if off.eq_ignore_ascii_case("off") && on.eq_ignore_ascii_case("on") => {
                    Widget::Toggle
                }
                _ => Widget::Menu(choices.iter().map(|choice| label(choice)).collect()),
            },
        };
        let index = control.index;
        let name = is_usable_name(&control.name, device).then(|| control.name.clone());
        let shown = label(&control.name);
        Some(Self {
            label: if shown.is_empty() {
                format!("Parameter {index}")
            } else {
                shown
            },
            key: name
                .as_ref()
                .map_or(format!("at-{index}"), |name| words(name).join("_")),
            index,
            name,
            widget,
        })
    }

    /// The parameter as one part of a `/unit` address.
    pub fn parameter_word(&self) -> String {
        if self.name.is_some() {
            self.key.clone()
        } else {
            self.index.to_string()
        }
    }
}

/// Whether the name, even without its case and punctuation, means this parameter and nothing else.
fn is_usable_name(name: &str, device: &Device) -> bool {
    let bare = words(name).concat();
    let namesakes = device
        .controls
        .iter()
        .filter(|other| words(&other.name).concat() == bare);
    (1..=LONGEST_LABEL).contains(&bare.len())
        && name
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || " /&._()-".contains(c))
        && bare.parse::<f64>().is_err()
        && !PD_TYPES.contains(&bare.as_str())
        && namesakes.count() == 1
}

/// The names, then whatever it takes to keep the files of two devices apart, then the format.
fn stem(track: &Naming, device: &Naming, format: Format) -> String {
    let mut parts = vec![stem_part(track, "track"), stem_part(device, "device")];
    match (track.word.index(), device.word.index()) {
        (Some(track), Some(device)) => parts.push(format!("{track}-{device}")),
        _ if is_plain(track) && is_plain(device) => {}
        _ => {
            let both = format!("{}\n{}", track.word, device.word);
            parts.push(checksum(both.as_bytes()));
        }
    }
    let application = match format {
        Format::TouchOsc => "touchosc",
        Format::Max => "max",
        Format::Pd => "pd",
    };
    format!("{}-{application}", parts.join("-"))
}

fn stem_part(naming: &Naming, otherwise: &str) -> String {
    let start: String = naming.name.nfkd().take(LONGEST_STEM_PART).collect();
    let part = words(&start).join("-");
    if part.is_empty() {
        otherwise.to_owned()
    } else {
        part
    }
}

/// Whether it goes by a name that its part of the stem gives in full.
fn is_plain(naming: &Naming) -> bool {
    let name = &naming.name;
    naming.word == Place::Path(name.clone())
        && !naming.has_namesake
        && name.len() <= LONGEST_STEM_PART
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == ' ')
}

/// The runs of ASCII letters and digits, in lower case and without accents.
fn words(name: &str) -> Vec<String> {
    let plain: String = name.nfkd().filter(|&c| !is_combining_mark(c)).collect();
    let runs = plain.split(|c: char| !c.is_ascii_alphanumeric());
    runs.filter(|run| !run.is_empty())
        .map(str::to_ascii_lowercase)
        .collect()
}

/// One short line, with no character that XML or a TOML comment forbids.
pub fn label(text: &str) -> String {
    let is_gap =
        |c: char| c.is_whitespace() || c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let words: Vec<&str> = text.split(is_gap).filter(|word| !word.is_empty()).collect();
    shorten(&words.join(" "), LONGEST_LABEL)
}

pub fn shorten(text: &str, most: usize) -> String {
    if text.chars().count() <= most {
        return text.to_owned();
    }
    text.chars().take(most - 1).chain(['…']).collect()
}
