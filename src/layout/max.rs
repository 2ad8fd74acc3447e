//! A Max patch that opens in presentation mode, with a tab for each further page.

use serde_json::{Value, json};

use super::panel::{Panel, REFRESH, Row, Widget, shorten};
use super::surface::Ports;

const MOST_ROWS: usize = 20;
const HEADER: usize = 56;
const PITCH: usize = 28;
const WIDTH: usize = 680;
/// The height that one row's objects take in the patching view.
const BAND: usize = 250;

type Rect = [usize; 4];

/// The boxes and cords of one patcher.
#[derive(Default)]
struct Patcher {
    boxes: Vec<Value>,
    lines: Vec<Value>,
    /// Where the next box goes in the patching view.
    cursor: [usize; 2],
}

pub fn write(panel: &Panel, ports: &Ports) -> String {
    let pages = panel.pages(MOST_ROWS);
    let mut root = page(panel, pages[0]);
    root.network(panel, ports);
    root.column(3, pages[0].len());
    for (index, rows) in pages.iter().enumerate().skip(1) {
        let patcher = page(panel, rows).finish(rows.len(), true);
        let settings = json!({ "text": format!("p page-{}", index + 1), "patcher": patcher });
        root.add("newobj", [0, 0], settings);
    }
    format!(
        "{:#}\n",
        json!({ "patcher": root.finish(pages[0].len(), pages.len() > 1) })
    )
}

fn page(panel: &Panel, rows: &[Row]) -> Patcher {
    let mut patcher = Patcher::default();
    for (line, row) in rows.iter().enumerate() {
        patcher.row(panel, row, line);
    }
    patcher.column(0, rows.len());
    let title = json!({ "text": shorten(&panel.title, 52), "fontsize": 18, "fontface": 1 });
    patcher.shown("comment", [1, 0], [16, 14, 540, 27], title);
    let refresh = json!({ "text": "Refresh" });
    let button = patcher.shown("textbutton", [1, 3], [WIDTH - 106, 14, 90, 26], refresh);
    let send = patcher.object(&format!("s {}-refresh", panel.stem), [1, 0]);
    patcher.chain(&[button, send]);
    patcher
}

/// `umenu` reads `,` and `-` as separators and `(…)` as a disabled item, unless something leads.
fn menu_items(choices: &[String]) -> Vec<String> {
    let item = |choice: &String| match choice.chars().next() {
        Some(first) if first.is_alphanumeric() => choice.clone(),
        _ => format!("\u{a0}{choice}"),
    };
    choices
        .iter()
        .flat_map(|choice| [",".to_owned(), item(choice)])
        .skip(1)
        .collect()
}

impl Patcher {
    fn network(&mut self, panel: &Panel, ports: &Ports) {
        let stem = &panel.stem;
        let band = self.cursor[1] / BAND;
        self.column(1, band);
        let incoming = [
            self.object(&format!("udpreceive {}", ports.receive), [1, 1]),
            self.object("route /unit/error /unit/warning", [3, 3]),
            self.object("print unitosc", [1, 0]),
        ];
        let feedback = self.object(&format!("s {stem}-in"), [1, 0]);
        self.chain(&incoming);
        self.cord(incoming[1], 1, incoming[2]);
        self.cord(incoming[1], 2, feedback);

        self.column(2, band);
        let on_load = [
            self.object("loadbang", [1, 1]),
            self.object("deferlow", [1, 1]),
            self.object(&format!("s {stem}-refresh"), [1, 0]),
        ];
        let refresh = [
            self.object(&format!("r {stem}-refresh"), [0, 1]),
            self.add("message", [2, 1], json!({ "text": REFRESH })),
        ];
        let outgoing = self.object(&format!("r {stem}-out"), [0, 1]);
        let socket = self.object(
            &format!("udpsend {} {}", ports.host_word(), ports.send),
            [1, 0],
        );
        self.chain(&on_load);
        self.chain(&[refresh[0], refresh[1], socket]);
        self.chain(&[outgoing, socket]);
    }

    /// Feedback reaches the controls only through `set`, which shows a value without sending it.
    fn row(&mut self, panel: &Panel, row: &Row, line: usize) {
        let stem = &panel.stem;
        let address = panel.address(row);
        let text_address = panel.text_address(row);
        let at = |left, width| [left, HEADER + line * PITCH, width, 22];

        self.column(0, line);
        self.shown(
            "comment",
            [1, 0],
            at(16, 160),
            json!({ "text": shorten(&row.label, 24) }),
        );
        let incoming = self.object(&format!("r {stem}-in"), [0, 1]);
        let route = self.object(&format!("route {address} {text_address}"), [3, 3]);
        let set = self.object("prepend set", [1, 1]);
        let control = match &row.widget {
            Widget::Fader { .. } => {
                self.shown("flonum", [1, 2], at(430, 80), json!({ "format": 6 }))
            }
            Widget::Toggle => self.shown("toggle", [1, 1], at(180, 22), json!({})),
            Widget::Menu(choices) => self.shown(
                "umenu",
                [1, 3],
                at(180, 240),
                json!({ "items": menu_items(choices) }),
            ),
        };
        let addressed = self.object(&format!("prepend {address}"), [1, 1]);
        let outgoing = self.object(&format!("s {stem}-out"), [1, 0]);
        self.chain(&[incoming, route, set, control, addressed, outgoing]);

        self.column(1, line);
        let text = [
            self.object("prepend set", [1, 1]),
            self.shown(
                "comment",
                [1, 0],
                at(554, 110),
                json!({ "text": "-", "fontface": 1 }),
            ),
        ];
        let refresh = self.object(&format!("r {stem}-refresh"), [0, 1]);
        let subscribe = self.add("message", [2, 1], json!({ "text": text_address }));
        self.cord(route, 1, text[0]);
        self.chain(&text);
        self.chain(&[refresh, subscribe, outgoing]);

        if let Widget::Fader { scale, unit } = &row.widget {
            self.column(2, line);
            let travel = json!({ "floatoutput": 1, "size": 1.0, "orientation": 1 });
            let slider = [
                self.object(&scale.clip(), [3, 1]),
                self.object(&format!("expr {}", scale.inverse_expression()), [1, 1]),
                self.object("prepend set", [1, 1]),
                self.shown("slider", [1, 1], at(180, 240), travel),
                self.object(&format!("expr {}", scale.expression()), [1, 1]),
                self.object(&scale.clip(), [3, 1]),
                control,
            ];
            self.shown(
                "comment",
                [1, 0],
                at(512, 40),
                json!({ "text": shorten(unit, 4) }),
            );
            self.chain(&slider);
            self.cord(route, 0, slider[0]);
            self.cord(control, 0, slider[0]);
        }
    }

    fn column(&mut self, column: usize, band: usize) {
        self.cursor = [20 + column * 340, 20 + band * BAND];
    }

    /// Adds a box with that many inlets and outlets, and returns its number.
    fn add(&mut self, class: &str, [inlets, outlets]: [usize; 2], mut fields: Value) -> usize {
        let number = self.boxes.len() + 1;
        let [x, y] = self.cursor;
        fields["id"] = json!(format!("obj-{number}"));
        fields["maxclass"] = json!(class);
        fields["numinlets"] = json!(inlets);
        fields["numoutlets"] = json!(outlets);
        fields["patching_rect"] = json!([x, y, if class == "toggle" { 22 } else { 320 }, 22]);
        self.boxes.push(json!({ "box": fields }));
        self.cursor[1] += 32;
        number
    }

    fn object(&mut self, text: &str, ports: [usize; 2]) -> usize {
        self.add("newobj", ports, json!({ "text": text }))
    }

    fn shown(&mut self, class: &str, ports: [usize; 2], rect: Rect, mut fields: Value) -> usize {
        fields["presentation"] = json!(1);
        fields["presentation_rect"] = json!(rect);
        self.add(class, ports, fields)
    }

    fn cord(&mut self, from: usize, outlet: usize, to: usize) {
        let from = format!("obj-{from}");
        let to = format!("obj-{to}");
        self.lines
            .push(json!({ "patchline": { "source": [from, outlet], "destination": [to, 0] } }));
    }

    fn chain(&mut self, boxes: &[usize]) {
        boxes
            .windows(2)
            .for_each(|pair| self.cord(pair[0], 0, pair[1]));
    }

    fn finish(self, rows: usize, tabbed: bool) -> Value {
        json!({
            "fileversion": 1,
            "appversion": { "major": 8, "minor": 0, "revision": 0, "architecture": "x64", "modernui": 1 },
            "classnamespace": "box",
            "rect": [60, 90, WIDTH, HEADER + rows * PITCH + 40],
            "openinpresentation": 1,
            "showontab": u8::from(tabbed),
            "boxes": self.boxes,
            "lines": self.lines,
        })
    }
}
