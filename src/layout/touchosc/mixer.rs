//! Eight channel strips for the client's bank of tracks.

use super::bank::{self, Bank, MARGIN, PLACES, TOP};
use super::look::*;
use super::node::{Colour, Direction, Node};
use crate::layout::surface::Ports;

const PITCH: usize = (WIDTH - MARGIN) / PLACES;
const STRIP_WIDTH: usize = PITCH - MARGIN;
const STRIP_HEIGHT: usize = HEIGHT - TOP - MARGIN;
const FADER_TOP: usize = 80;
const FADER_HEIGHT: usize = 440;
/// How far up Live's fader 0 dB is.
const UNITY_PERCENT: usize = 85;

pub fn write(ports: &Ports) -> Vec<u8> {
    let bank = Bank {
        word: "tracks",
        caption: "Tracks",
        steps: &[("< 8", -8), ("< 1", -1), ("1 >", 1), ("8 >", 8)],
        controls: &["fader", "mute", "solo"],
        colours: (1..=PLACES)
            .map(|number| address(number, "color"))
            .collect(),
    };
    let title = frame(MARGIN, MARGIN, 300, 56);
    let mut nodes = vec![label("title", "Mixer", title, 26, LEFT, TEXT)];
    nodes.extend((1..=PLACES).map(strip));
    bank.write("mixer", nodes, ports)
}

fn address(number: usize, property: &str) -> String {
    format!("/unit/track/@{number}/{property}")
}

fn strip(number: usize) -> Node {
    let address = |property| address(number, property);
    let across = |top, height| frame(2, top, STRIP_WIDTH - 4, height);
    let name = label("name", "", across(14, 34), 16, CENTRE, TEXT);
    let level = label("level", "", across(48, 26), 17, CENTRE, AMBER);
    let travel = frame(12, FADER_TOP, 74, FADER_HEIGHT);
    let meter = Node::meter("meter", frame(92, FADER_TOP, 19, FADER_HEIGHT), GREEN)
        .number("orientation", NORTH)
        .flag("bar", true)
        .flag("cursor", false)
        .flag("grid", false)
        .value("x", "0")
        .bind("x", "FLOAT", &address("meter/norm"), Direction::Receive);
    let unity = FADER_TOP + FADER_HEIGHT * (100 - UNITY_PERCENT) / 100;
    let left = MARGIN + (number - 1) * PITCH;
    bank::place(number, frame(left, TOP, STRIP_WIDTH, STRIP_HEIGHT))
        .holding([
            bank::showing(name, &address("name")),
            bank::showing(level, &address("volume/text")),
            bank::dragged("FADER", "fader", travel, &address("volume/norm")).flag("bar", true),
            block("unity", frame(2, unity - 1, 9, 2), TEXT),
            meter,
        ])
        .holding(switch("Mute", 536, RED, &address("mute")))
        .holding(switch("Solo", 600, BLUE, &address("solo")))
}

fn switch(text: &str, top: usize, colour: Colour, address: &str) -> [Node; 2] {
    let name = text.to_lowercase();
    let area = frame(8, top, STRIP_WIDTH - 16, 56);
    [
        Node::new("BUTTON", &name, area, colour)
            .number("buttonType", TOGGLE_ON_PRESS)
            .flag("press", true)
            .flag("release", true)
            .value("x", "0")
            .bind("x", "FLOAT", address, Direction::Both),
        label(&format!("{name}_label"), text, area, 17, CENTRE, TEXT),
    ]
}
