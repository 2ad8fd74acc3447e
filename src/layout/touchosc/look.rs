//! The sizes, colours and labels that all TouchOSC layouts share.

use super::node::{Colour, Frame, Node};
use crate::layout::surface::Ports;

pub const WIDTH: usize = 1024;
pub const HEIGHT: usize = 768;

pub const BACKGROUND: Colour = 0x16181d;
pub const SURFACE: Colour = 0x2b303a;
pub const TEXT: Colour = 0xf2f4f7;
pub const AMBER: Colour = 0xffb454;
pub const BLUE: Colour = 0x2f7fc1;
pub const GREEN: Colour = 0x58c98a;
pub const RED: Colour = 0xe5484d;
pub const GREY: Colour = 0x8b93a1;

// TouchOSC's numbers for alignments, orientations, button types, shapes and responses.
pub const LEFT: usize = 1;
pub const CENTRE: usize = 2;
pub const RIGHT: usize = 3;
pub const MIDDLE: usize = 2;
pub const NORTH: usize = 0;
pub const EAST: usize = 1;
pub const MOMENTARY: usize = 0;
pub const TOGGLE_ON_PRESS: usize = 2;
pub const RECTANGLE: usize = 1;
pub const CIRCLE: usize = 2;
pub const RELATIVE: usize = 1;

pub fn frame(x: usize, y: usize, width: usize, height: usize) -> Frame {
    Frame {
        x,
        y,
        width,
        height,
    }
}

pub fn label(
    name: &str,
    text: &str,
    frame: Frame,
    size: usize,
    align: usize,
    colour: Colour,
) -> Node {
    Node::new("LABEL", name, frame, BACKGROUND)
        .number("textSize", size)
        .number("textAlignH", align)
        .number("textAlignV", MIDDLE)
        .colour("textColor", colour)
        .flag("textClip", true)
        .value("text", text)
}

/// A plain area of colour.
pub fn block(name: &str, frame: Frame, colour: Colour) -> Node {
    Node::new("BOX", name, frame, colour).number("shape", RECTANGLE)
}

/// TouchOSC keeps its connections outside the layout, so the layout can only say what they should be.
pub fn connection_hint(ports: &Ports) -> String {
    format!(
        "OSC connection: send port {}, receive port {}",
        ports.send, ports.receive
    )
}
