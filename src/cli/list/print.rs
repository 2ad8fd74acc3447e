//! The set as text in columns.

use textwrap::core::display_width;
use textwrap::{Options, WordSplitter, wrap};

use super::values::Track;
use crate::client::Extent;
use crate::client::controls::{Control, Song};
use crate::quote::plain;

const MOST_CHOICES: usize = 6;
const LEAST_RANGE_WIDTH: usize = 16;

pub fn text(tracks: &[Track], song: Option<&Song>, lacks_companion: bool, width: usize) -> String {
    let mut lines = Vec::new();
    for track in tracks {
        lines.push(format!("{:>5}  {}", track.index.to_string(), track.name));
        lines.extend(table(&track.mixer, width));
        for device in &track.devices {
            let indent = "  ".repeat(device.index.depth());
            let kind = if device.is_chain { " (chain)" } else { "" };
            lines.push(format!(
                "{:7}{indent}{}  {}{kind}",
                "", device.index, device.name
            ));
            lines.extend(table(&device.parameters, width));
        }
    }
    if let Some(song) = song {
        lines.extend([String::new(), "Song".into()]);
        lines.extend(table(&song.controls, width));
        lines.extend(scenes(&song.scenes));
    }
    let devices = tracks.iter().flat_map(|track| &track.devices);
    let mut parameters = devices.flat_map(|device| &device.parameters);
    if parameters.any(|control| matches!(control.range, Extent::Raw { .. })) {
        let hint = "A raw range has not been measured yet; `unitosc calibrate` does that, as does the first change in real units.";
        lines.push(String::new());
        lines.extend(wrapped(hint, "", width));
    }
    if lacks_companion {
        let hint = "The returns, the main track and what is in racks need the companion: `unitosc install`.";
        lines.push(String::new());
        lines.extend(wrapped(hint, "", width));
    }
    lines.iter().map(|line| plain(line) + "\n").collect()
}

/// Most Live sets have many scenes with no name, which would only make the list long.
fn scenes(names: &[String]) -> Vec<String> {
    if names.is_empty() {
        return Vec::new();
    }
    let heading = format!("Scenes 0 to {}", names.len() - 1);
    let named = names
        .iter()
        .enumerate()
        .filter(|(_, name)| !name.trim().is_empty());
    let rows = named.map(|(index, name)| format!("{index:>5}  {name}"));
    [String::new(), heading].into_iter().chain(rows).collect()
}

/// A control takes one line if that fits into `width`. Otherwise the addresses get lines of their
/// own, and a long range goes on below its beginning. An address is never broken, as it is there
/// to be copied.
fn table(controls: &[Control], width: usize) -> Vec<String> {
    let widest = |cell: fn(&Control) -> &str| {
        let cells = controls
            .iter()
            .map(|control| display_width(&plain(cell(control))));
        cells.max().unwrap_or(0)
    };
    let name_width = widest(|control| &control.name);
    let text_width = widest(|control| &control.text);
    let ranges = Vec::from_iter(
        controls
            .iter()
            .map(|it| plain(&it.range_text(MOST_CHOICES))),
    );
    let range_width = ranges
        .iter()
        .map(|range| display_width(range))
        .max()
        .unwrap_or(0);

    let mut wide = Vec::new();
    let mut narrow = Vec::new();
    for (control, range) in controls.iter().zip(&ranges) {
        let margin = match control.index {
            Some(index) => format!("{index:>11}  "),
            None => " ".repeat(7),
        };
        let name = padded(&control.name, name_width);
        let value = format!("{margin}{name}  {}  ", padded(&control.text, text_width));
        wide.push(format!(
            "{value}{}  {}",
            padded(range, range_width),
            control.address
        ));

        let below_name = " ".repeat(margin.len() + 2);
        let has_room = display_width(&value) + LEAST_RANGE_WIDTH <= width;
        let below_range = " ".repeat(display_width(&value));
        let indent = if has_room { &below_range } else { &below_name };
        narrow.extend(wrapped(&format!("{value}{range}"), indent, width));
        let spare = width.saturating_sub(display_width(&control.address));
        narrow.push(format!(
            "{}{}",
            &below_name[..spare.min(below_name.len())],
            control.address
        ));
    }
    match wide.iter().all(|line| display_width(line) <= width) {
        true => wide,
        false => narrow,
    }
}

fn padded(text: &str, width: usize) -> String {
    let text = plain(text);
    let gap = " ".repeat(width.saturating_sub(display_width(&text)));
    text + &gap
}

fn wrapped(text: &str, indent: &str, width: usize) -> Vec<String> {
    let options = Options::new(width)
        .subsequent_indent(indent)
        .word_splitter(WordSplitter::NoHyphenation);
    wrap(text, options).into_iter().map(String::from).collect()
}
