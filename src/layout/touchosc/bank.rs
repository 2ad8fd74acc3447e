//! What the mixer and the selected device's layout share: eight places that show a bank, the
//! buttons that move it, and the script that subscribes.
//!
//! They use only the address-only forms, so they need no rules.

use super::look::*;
use super::node::{Colour, Direction, Frame, Node};
use crate::layout::surface::Ports;

/// The script has this number too.
pub const PLACES: usize = 8;
/// The places start below the header.
pub const TOP: usize = 96;
pub const MARGIN: usize = 8;
const BUTTON_WIDTH: usize = 72;
const BUTTON_HEIGHT: usize = 56;
const SCRIPT: &str = include_str!("bank.lua");

pub struct Bank {
    /// The last part of the bank's addresses.
    pub word: &'static str,
    /// Stands before the numbers of what is in the bank.
    pub caption: &'static str,
    /// The text of each button, and how far it moves the bank.
    pub steps: &'static [(&'static str, i32)],
    /// The names of the nodes in a place that take touches. The first gets the track's colour.
    pub controls: &'static [&'static str],
    /// The addresses of track colours, which only the script reads.
    pub colours: Vec<String>,
}

impl Bank {
    pub fn write(&self, name: &str, nodes: Vec<Node>, ports: &Ports) -> Vec<u8> {
        let root = Node::new("GROUP", name, frame(0, 0, WIDTH, HEIGHT), BACKGROUND)
            .holding(self.header())
            .holding(nodes);
        let mut addresses = root.addresses();
        addresses.extend(self.colours.iter().cloned());
        root.text("script", &self.script(&addresses, ports))
            .into_file()
    }

    fn script(&self, addresses: &[String], ports: &Ports) -> String {
        let mut lines = vec![
            format!("local BANK = '{}'", self.word),
            format!("local CAPTION = '{}'", self.caption),
            format!("local HINT = '{}'", connection_hint(ports)),
            format!("local CONTROLS = {{ '{}' }}", self.controls.join("', '")),
            "local ADDRESSES = {".to_owned(),
        ];
        lines.extend(addresses.iter().map(|address| format!("  '{address}',")));
        lines.push("}".to_owned());
        // By lines, since Git adds carriage returns on Windows.
        lines.extend(SCRIPT.lines().map(str::to_owned));
        lines.join("\n") + "\n"
    }

    /// From the right: Refresh, the buttons forward, the caption and the buttons back.
    fn header(&self) -> Vec<Node> {
        let mut left = WIDTH;
        let mut next = |width: usize| {
            left -= width + MARGIN;
            frame(left, MARGIN, width, BUTTON_HEIGHT)
        };
        let refresh = "self.parent:notify('refresh')";
        let mut nodes = Vec::from(button("refresh", "Refresh", next(88), GREY, refresh));
        for (at, &(text, step)) in self.steps.iter().enumerate().rev() {
            let action = format!(
                "sendOSC('/unit/bank/nudge/{word}', {step})\n    sendOSC('/unit/bank/get/{word}')",
                word = self.word
            );
            let name = format!("step{step:+}");
            nodes.extend(button(&name, text, next(BUTTON_WIDTH), BLUE, &action));
            if at == self.steps.len() / 2 {
                nodes.push(label("bank", self.caption, next(168), 17, CENTRE, TEXT));
            }
        }
        let status = frame(MARGIN, TOP - 28, WIDTH - 2 * MARGIN, 24);
        nodes.push(label("status", "", status, 14, LEFT, AMBER));
        nodes
    }
}

/// `action` is Lua, and runs when the button is pressed.
fn button(name: &str, text: &str, frame: Frame, colour: Colour, action: &str) -> [Node; 2] {
    let script = format!(
        "function onValueChanged(key)\n  if key == 'x' and self.values.x == 1 then\n    \
         {action}\n  end\nend\n"
    );
    [
        Node::new("BUTTON", name, frame, colour)
            .number("buttonType", MOMENTARY)
            .flag("press", true)
            .flag("release", true)
            .text("script", &script)
            .value("x", "0"),
        label(&format!("{name}_label"), text, frame, 17, CENTRE, TEXT),
    ]
}

/// The group for place `number`, from 1, with a stripe along its top for the track's colour.
pub fn place(number: usize, area: Frame) -> Node {
    let stripe = block("stripe", frame(0, 0, area.width, 10), GREY);
    Node::new("GROUP", &format!("place{number}"), area, SURFACE).holding([stripe])
}

/// A label that shows the text that arrives on `address`.
pub fn showing(label: Node, address: &str) -> Node {
    label.bind("text", "STRING", address, Direction::Receive)
}

/// A fader or a knob. It moves on from where it is, so that a stray touch changes nothing.
pub fn dragged(kind: &'static str, name: &str, frame: Frame, address: &str) -> Node {
    Node::new(kind, name, frame, GREY)
        .number("orientation", NORTH)
        .number("response", RELATIVE)
        .number("responseFactor", 100)
        .flag("cursor", true)
        .flag("grid", false)
        .value("x", "0")
        .bind("x", "FLOAT", address, Direction::Both)
}
