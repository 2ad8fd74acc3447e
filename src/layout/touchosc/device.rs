//! The layout for one device: a row for each control, in pages.

use super::look::*;
use super::node::{Direction, Node};
use crate::layout::panel::{Panel, REFRESH, Row, Widget, shorten};
use crate::layout::surface::Ports;

const HEADER: usize = 64;
const TAB_BAR: usize = 44;
const MOST_ROWS: usize = 12;
const TALLEST_ROW: usize = 80;
const CONTROL_LEFT: usize = 200;
const CONTROL_WIDTH: usize = 660;

const SHOW_ERRORS: &str = "\
function onReceiveOSC(message)
  local reason = message[1] == '/unit/error' and message[2][3]
  if reason then self.children.status.values.text = reason.value end
end
";

/// More choices than this leave no room for a finger, and get a fader with steps.
pub fn fits_radio(choices: &[String]) -> bool {
    choices.len() <= 12
}

pub fn write(panel: &Panel, ports: &Ports) -> Vec<u8> {
    let root = Node::new("GROUP", &panel.stem, frame(0, 0, WIDTH, HEIGHT), BACKGROUND)
        .text("script", SHOW_ERRORS)
        .holding(header(panel, ports))
        .holding([pager(panel)]);
    root.into_file()
}

fn header(panel: &Panel, ports: &Ports) -> [Node; 4] {
    let hint = connection_hint(ports);
    let button = frame(WIDTH - 148, 12, 132, 40);
    [
        label("title", &panel.title, frame(16, 6, 844, 32), 24, LEFT, TEXT),
        label("status", &hint, frame(16, 38, 844, 20), 13, LEFT, AMBER),
        Node::new("BUTTON", "refresh", button, BLUE)
            .number("buttonType", MOMENTARY)
            .text("script", &refresh_script(panel, &hint))
            .value("x", "0"),
        label("refresh_label", "Refresh", button, 16, CENTRE, TEXT),
    ]
}

/// A binding cannot fire when the layout starts; a script can.
fn refresh_script(panel: &Panel, hint: &str) -> String {
    let subscribe = |row| format!("  sendOSC('{}')\n", panel.text_address(row));
    let subscriptions: String = panel.rows.iter().map(subscribe).collect();
    format!(
        "local function refresh()\n  sendOSC('{REFRESH}')\n{subscriptions}  \
         self.parent.children.status.values.text = '{hint}'\nend\n\n\
         function init() refresh() end\n\n\
         function onValueChanged(key)\n  if key == 'x' and self.values.x == 1 then refresh() end\nend\n"
    )
}

fn pager(panel: &Panel) -> Node {
    let pages = panel.pages(MOST_ROWS);
    let tab_bar = if pages.len() > 1 { TAB_BAR } else { 0 };
    let area = frame(0, tab_bar, WIDTH, HEIGHT - HEADER - tab_bar);
    let pitch = ((area.height - 12) / pages[0].len().max(1)).min(TALLEST_ROW);
    let letters_in_tab = (WIDTH / pages.len() / 9).max(4);
    let page = |(number, rows): (usize, &&[Row])| {
        let tab = match rows {
            [first, .., last] => format!("{} – {}", first.label, last.label),
            _ => (number + 1).to_string(),
        };
        let place = |(line, row)| row_nodes(panel, row, 12 + line * pitch, pitch - 10);
        Node::new("GROUP", &format!("page{}", number + 1), area, BACKGROUND)
            .text("tabLabel", &shorten(&tab, letters_in_tab))
            .colour("tabColorOff", SURFACE)
            .colour("tabColorOn", BLUE)
            .colour("textColorOff", TEXT)
            .colour("textColorOn", TEXT)
            .holding(rows.iter().enumerate().flat_map(place))
    };
    Node::new(
        "PAGER",
        "pages",
        frame(0, HEADER, WIDTH, HEIGHT - HEADER),
        BACKGROUND,
    )
    .flag("tabbar", tab_bar > 0)
    .flag("tabLabels", true)
    .number("tabbarSize", TAB_BAR)
    .number("textSizeOff", 15)
    .number("textSizeOn", 15)
    .value("page", "0")
    .holding(pages.iter().enumerate().map(page))
}

fn row_nodes(panel: &Panel, row: &Row, top: usize, height: usize) -> Vec<Node> {
    let at = |left, width| frame(left, top, width, height);
    let name = |part: &str| format!("{}.{part}", row.key);
    let control = |kind, width, colour, conversion| {
        Node::new(kind, &row.key, at(CONTROL_LEFT, width), colour)
            .value("x", "0")
            .bind("x", conversion, &panel.address(row), Direction::Both)
    };
    let fader = |colour| {
        control("FADER", CONTROL_WIDTH, colour, "FLOAT")
            .number("orientation", EAST)
            .flag("bar", true)
            .flag("cursor", true)
    };
    let mut nodes = vec![
        label(
            &name("name"),
            &row.label,
            at(16, CONTROL_LEFT - 24),
            17,
            LEFT,
            TEXT,
        ),
        label(&name("text"), "", at(WIDTH - 156, 140), 19, RIGHT, AMBER).bind(
            "text",
            "STRING",
            &panel.text_address(row),
            Direction::Receive,
        ),
    ];
    match &row.widget {
        Widget::Fader { .. } => nodes.push(fader(AMBER).flag("grid", false)),
        Widget::Toggle => nodes.push(
            control("BUTTON", 110, GREEN, "FLOAT")
                .number("buttonType", TOGGLE_ON_PRESS)
                .flag("press", true)
                .flag("release", true),
        ),
        Widget::Menu(choices) if fits_radio(choices) => {
            let radio = control("RADIO", CONTROL_WIDTH, BLUE, "INTEGER");
            nodes.push(
                radio
                    .number("orientation", EAST)
                    .number("steps", choices.len()),
            );
            let width = CONTROL_WIDTH / choices.len();
            let size = (width / 6).min(16);
            nodes.extend(choices.iter().enumerate().map(|(step, choice)| {
                let cell = at(CONTROL_LEFT + step * CONTROL_WIDTH / choices.len(), width);
                label(&name(&step.to_string()), choice, cell, size, CENTRE, TEXT)
            }));
        }
        Widget::Menu(choices) => {
            nodes.push(
                fader(BLUE)
                    .flag("grid", true)
                    .number("gridSteps", choices.len()),
            );
        }
    }
    nodes
}
