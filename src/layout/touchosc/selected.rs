//! Eight knobs for the client's bank of parameters, on the device that is selected in Live.

use super::bank::{self, Bank, MARGIN, PLACES, TOP};
use super::look::*;
use super::node::Node;
use crate::layout::surface::Ports;

const TRACK: &str = "/unit/track/@selected";
const DEVICE: &str = "/unit/device/@selected/@selected";
const COLUMNS: usize = 4;
const CELL_WIDTH: usize = (WIDTH - MARGIN) / COLUMNS - MARGIN;
const CELL_HEIGHT: usize = (HEIGHT - TOP) / (PLACES / COLUMNS) - MARGIN;
const KNOB: usize = 210;

pub fn write(ports: &Ports) -> Vec<u8> {
    let bank = Bank {
        word: "parameters",
        caption: "Parameters",
        steps: &[("< Page", -8), ("Page >", 8)],
        controls: &["knob"],
        colours: vec![format!("{TRACK}/color")],
    };
    let track = label("track", "", frame(MARGIN, 6, 560, 24), 17, LEFT, GREY);
    let device = label("device", "", frame(MARGIN, 30, 560, 36), 26, LEFT, TEXT);
    let mut nodes = vec![
        bank::showing(track, &format!("{TRACK}/name")),
        bank::showing(device, &format!("{DEVICE}/@0/name")),
    ];
    nodes.extend((1..=PLACES).map(cell));
    bank.write("selected", nodes, ports)
}

fn cell(number: usize) -> Node {
    let address = |property: &str| format!("{DEVICE}/@{number}/{property}");
    let across = |top| frame(4, top, CELL_WIDTH - 8, 40);
    let name = label("name", "", across(16), 20, CENTRE, TEXT);
    let value = label("value", "", across(CELL_HEIGHT - 48), 22, CENTRE, AMBER);
    let dial = frame((CELL_WIDTH - KNOB) / 2, 62, KNOB, KNOB);
    let knob = bank::dragged("RADIAL", "knob", dial, &address("norm"))
        .number("shape", CIRCLE)
        .flag("inverted", false)
        .flag("centered", false);
    let left = MARGIN + (number - 1) % COLUMNS * (CELL_WIDTH + MARGIN);
    let top = TOP + (number - 1) / COLUMNS * (CELL_HEIGHT + MARGIN);
    bank::place(number, frame(left, top, CELL_WIDTH, CELL_HEIGHT)).holding([
        bank::showing(name, &address("name")),
        knob,
        bank::showing(value, &address("text")),
    ])
}
