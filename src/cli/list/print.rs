//! The set as text in columns.

use super::values::Track;
use crate::cli::output::plain;
use crate::client::Extent;
use crate::client::controls::{Control, Song};

const MOST_CHOICES: usize = 6;

pub fn text(tracks: &[Track], song: Option<&Song>, lacks_companion: bool) -> String {
    let mut lines = Vec::new();
    for track in tracks {
        lines.push(format!("{:>5}  {}", track.index.to_string(), track.name));
        lines.extend(table(&track.mixer));
        for device in &track.devices {
            let indent = "  ".repeat(device.index.depth());
            let kind = if device.is_chain { " (chain)" } else { "" };
            lines.push(format!(
                "{:7}{indent}{}  {}{kind}",
                "", device.index, device.name
            ));
            lines.extend(table(&device.parameters));
        }
    }
    if let Some(song) = song {
        lines.extend([String::new(), "Song".into()]);
        lines.extend(table(&song.controls));
        lines.extend(scenes(&song.scenes));
    }
    let devices = tracks.iter().flat_map(|track| &track.devices);
    let mut parameters = devices.flat_map(|device| &device.parameters);
    if parameters.any(|control| matches!(control.range, Extent::Raw { .. })) {
        let hint = "A raw range has not been measured yet; `unitosc calibrate` does that, as does the first set.";
        lines.extend([String::new(), hint.into()]);
    }
    if lacks_companion {
        let hint = "The returns, the main track and what is in racks need the companion: `unitosc install`.";
        lines.extend([String::new(), hint.into()]);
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

fn table(controls: &[Control]) -> Vec<String> {
    let cells = |control: &Control| {
        [
            control.name.clone(),
            control.text.clone(),
            control.range_text(MOST_CHOICES),
        ]
        .map(|cell| plain(&cell))
    };
    let rows = Vec::from_iter(controls.iter().map(cells));
    let width = |column: usize| {
        rows.iter()
            .map(|row| row[column].chars().count())
            .max()
            .unwrap_or(0)
    };
    let [first, second, third] = [0, 1, 2].map(width);
    let line = |(control, [name, text, range]): (&Control, &[String; 3])| {
        let index = control
            .index
            .map_or(String::new(), |index| format!("{index:>6}  "));
        format!(
            "{:7}{index}{name:first$}  {text:second$}  {range:third$}  {}",
            "", control.address
        )
    };
    controls.iter().zip(&rows).map(line).collect()
}
