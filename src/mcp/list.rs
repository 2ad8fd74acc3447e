//! The tool `list`: an outline of the Live set, one track, or one device.

use std::num::NonZeroUsize;

use super::answer::{Answer, Page};
use super::call::{List, Word};
use crate::client::controls::{self, Control};
use crate::client::{Client, Entry, Extent, outline, request};
use crate::quote::quoted;

/// A page of the outline has as many scenes.
const TRACKS_A_PAGE: usize = 120;
const DEVICES_A_PAGE: usize = 100;
const PARAMETERS_A_PAGE: usize = 100;
/// The outline names a track's devices until they have taken this much room.
const DEVICE_LETTERS: usize = 60;
const MOST_CHOICES: usize = 24;

pub fn run(client: &mut Client, list: &List) -> Answer {
    let tracks = client.ask(request::tracks())?;
    let find = |Word(word): &Word| outline::find("track", &tracks, word);
    match (&list.track, &list.device) {
        (None, None) => whole_set(client, &tracks, list.page),
        (None, Some(_)) => Err("give the track that the device is on".into()),
        (Some(track), None) => one_track(client, &find(track)?, list.page),
        (Some(track), Some(device)) => one_device(client, &find(track)?, device, list.page),
    }
}

fn whole_set(client: &mut Client, tracks: &[Entry], page: Option<NonZeroUsize>) -> Answer {
    let song = controls::of_song(client)?;
    let page = Page::of(tracks.len().max(song.scenes.len()), TRACKS_A_PAGE, page)?;
    let shown = page.part_of(tracks);
    let contents = client.ask_all(shown.iter().map(|track| request::contents(&track.place)))?;
    let mut lines = Vec::from_iter(song.controls.iter().map(control_line));
    if !shown.is_empty() {
        lines.push("Tracks, each with its index, name and devices:".into());
    }
    for (track, contents) in shown.iter().zip(contents) {
        lines.push(format!("{}{}", heading(track), device_names(&contents)));
    }
    lines.extend(scene_line(&song.scenes, &page));
    if !client.has_companion() {
        let note = "The returns, the main track and what is in racks are out of reach until the \
                    user runs `unitosc install`.";
        lines.push(note.into());
    }
    lines.extend(page.footer());
    Ok(lines.join("\n"))
}

/// Scenes with no name are only counted.
fn scene_line(names: &[String], page: &Page) -> Option<String> {
    let shown = page.part_of(names);
    let last = page.rows.start + shown.len().checked_sub(1)?;
    let mut line = format!("Scenes {} to {last}", page.rows.start);
    let numbered = page.rows.clone().zip(shown);
    let named = numbered.filter(|(_, name)| !name.trim().is_empty());
    for (at, (index, name)) in named.enumerate() {
        line += if at == 0 { ": " } else { ", " };
        line += &format!("{index} {}", quoted(name));
    }
    Some(line)
}

fn heading(entry: &Entry) -> String {
    match entry.place.to_string() {
        // The proxy was left to find it, so its index is not known.
        word if word == entry.name => quoted(&word).to_string(),
        place => format!("{place} {}", quoted(&entry.name)),
    }
}

/// The first of the devices that are not inside a rack.
fn device_names(contents: &[Entry]) -> String {
    let devices = Vec::from_iter(contents.iter().filter(|entry| entry.place.depth() == 0));
    let mut text = String::new();
    for (at, device) in devices.iter().enumerate() {
        if text.len() > DEVICE_LETTERS {
            return format!("{text}, and {} more", devices.len() - at);
        }
        text += if at == 0 { ": " } else { ", " };
        text += &device.name;
    }
    text
}

fn one_track(client: &mut Client, track: &Entry, page: Option<NonZeroUsize>) -> Answer {
    let contents = client.ask(request::contents(&track.place))?;
    let page = Page::of(contents.len(), DEVICES_A_PAGE, page)?;
    let mut lines = vec![format!("Track {}", heading(track))];
    if page.rows.start == 0 {
        lines.extend(controls::of_mixer(client, track)?.iter().map(control_line));
    }
    lines.push(match contents.is_empty() {
        true => "It has no devices.".into(),
        false => "Devices:".into(),
    });
    let shown = page.part_of(&contents);
    for entry in shown {
        let kind = if entry.place.is_chain() {
            " (chain)"
        } else {
            ""
        };
        lines.push(format!("{}{kind}", heading(entry)));
    }
    if let Some(chain) = shown.iter().find(|entry| entry.place.is_chain()) {
        lines.push(format!(
            "For a chain's mixer, give a track such as \"{}>{}\".",
            track.place, chain.place
        ));
    }
    lines.extend(page.footer());
    Ok(lines.join("\n"))
}

fn one_device(
    client: &mut Client,
    track: &Entry,
    Word(word): &Word,
    page: Option<NonZeroUsize>,
) -> Answer {
    let contents = client.ask(request::contents(&track.place))?;
    let device = outline::find("device", &contents, word)
        .map_err(|cause| format!("on track {}, {cause}", quoted(&track.name)))?;
    let parameters = client.ask(request::parameters(&track.place, &device.place))?;
    let page = Page::of(parameters.len(), PARAMETERS_A_PAGE, page)?;
    let controls = controls::of_device(client, track, &device, page.part_of(&parameters))?;
    let mut lines = vec![format!(
        "Track {}, device {}",
        heading(track),
        heading(&device)
    )];
    lines.extend(controls.iter().map(control_line));
    if controls.iter().any(|control| !is_measured(control)) {
        let note = "A parameter with no range has not been measured. Its first set does that, \
                    and may sweep it.";
        lines.push(note.into());
    }
    lines.extend(page.footer());
    Ok(lines.join("\n"))
}

fn is_measured(control: &Control) -> bool {
    !matches!(control.range, Extent::Raw { .. })
}

/// A raw range is left out, since a model would take it for one in the unit of the text.
fn control_line(control: &Control) -> String {
    let name = match control.index {
        Some(index) => format!("{index} {}", quoted(&control.name)),
        None => control.name.clone(),
    };
    let range = match is_measured(control) {
        true => format!(" ({})", control.range_text(MOST_CHOICES)),
        false => String::new(),
    };
    format!("{name} = {}{range}", control.text)
}
