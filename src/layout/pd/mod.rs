//! A Pure Data patch of vanilla objects: controls in columns, and the wiring in a subpatch.
//!
//! A control sends to `$0-KEY.out` and receives on `$0-KEY.in`. Feedback reaches it only through
//! `set`, which shows a value without sending it.

mod canvas;

use std::net::IpAddr;

use super::panel::{Panel, Row, Widget};
use super::scale::{Scale, Taper};
use super::surface::Ports;
use canvas::{Canvas, Point};

const HEADER: usize = 64;
const COLUMNS: usize = 3;
const COLUMN_WIDTH: usize = 310;
const COLUMN_HEIGHT: usize = 600;
const WINDOW: Point = [COLUMNS * COLUMN_WIDTH + 20, HEADER + COLUMN_HEIGHT + 50];
const LINE: usize = 18;
/// A longer menu becomes a slider with steps.
const MOST_RADIO_BUTTONS: usize = 24;
/// The height that one row's objects take in the wiring.
const BAND: usize = 300;
/// No label, then the colours of background, foreground and label.
const LOOK: &str = "empty 0 0 0 10 #e4e7ec #1f6fb2 #000000";
/// No label yet, its place, font and size, then the colours of background and label.
const READOUT_LOOK: &str = "empty 4 9 0 12 #e4e7ec #000000";

pub fn write(panel: &Panel, ports: &Ports) -> String {
    let mut pages = vec![Canvas::default()];
    let mut wiring = Canvas::default();
    network(&mut wiring, panel, ports);
    let mut column = 0;
    let mut top = 0;
    for (band, row) in panel.rows.iter().enumerate() {
        if top + height(row) > COLUMN_HEIGHT {
            column += 1;
            top = 0;
        }
        pages.resize_with(column / COLUMNS + 1, Canvas::default);
        let corner = [20 + column % COLUMNS * COLUMN_WIDTH, HEADER + top];
        draw(&mut pages[column / COLUMNS], row, corner);
        wire(&mut wiring, panel, row, 20 + (band + 1) * BAND);
        top += height(row);
    }
    for page in &mut pages {
        page.comment([20, 20], &panel.title, 80);
        page.place(
            "obj",
            [640, 20],
            &format!("bng 18 250 50 0 $0-refresh empty {LOOK}"),
        );
        page.comment([664, 20], "Refresh", 10);
    }
    let mut main = pages.remove(0);
    main.subpatch([840, 20], "wiring", WINDOW, &wiring);
    for (index, page) in pages.iter().enumerate() {
        let corner = [
            20 + index % 10 * 90,
            HEADER + COLUMN_HEIGHT + 10 + index / 10 * 26,
        ];
        main.subpatch(corner, &format!("page-{}", index + 2), WINDOW, page);
    }
    main.into_file(WINDOW)
}

fn radio_choices(row: &Row) -> Option<&[String]> {
    match &row.widget {
        Widget::Menu(choices) if choices.len() <= MOST_RADIO_BUTTONS => Some(choices),
        _ => None,
    }
}

/// The scale of the row's slider, if it has one.
fn slider(row: &Row) -> Option<Scale> {
    match &row.widget {
        Widget::Fader { scale, .. } => Some(*scale),
        Widget::Menu(choices) if radio_choices(row).is_none() => Some(Scale {
            min: 0.0,
            max: (choices.len() - 1) as f64,
            taper: Taper::Linear,
        }),
        _ => None,
    }
}

fn height(row: &Row) -> usize {
    38 + LINE * radio_choices(row).map_or(1, <[_]>::len)
}

fn draw(page: &mut Canvas, row: &Row, [x, y]: Point) {
    let key = &row.key;
    let below = y + 24;
    page.comment([x, y], &row.label, 24);
    // A symbol box would put a backslash before each space and comma; a canvas's label does not.
    let readout = format!("cnv {LINE} 116 {LINE} empty $0-{key}.text {READOUT_LOOK} 0");
    page.place("obj", [x + 180, y], &readout);
    let names = format!("$0-{key}.out $0-{key}.in");
    if let Some(choices) = radio_choices(row) {
        let radio = format!("vradio {LINE} 1 0 {} {names} {LOOK} 0", choices.len());
        page.place("obj", [x, below], &radio);
        for (line, choice) in choices.iter().enumerate() {
            page.comment([x + 24, below + line * LINE], choice, 34);
        }
    } else if slider(row).is_some() {
        let travel = format!("hsl 168 {LINE} 0 1 0 0 $0-{key}.moved $0-{key}.travel {LOOK} 0 1");
        page.place("obj", [x + 3, below], &travel);
        page.place(
            "floatatom",
            [x + 180, below],
            &format!("8 0 0 0 - $0-{key}.in $0-{key}.out"),
        );
    } else {
        page.place(
            "obj",
            [x, below],
            &format!("tgl {LINE} 0 {names} {LOOK} 0 1"),
        );
    }
    if let Widget::Fader { unit, .. } = &row.widget {
        page.comment([x + 246, below], unit, 5);
    }
}

/// Stacks objects, or message boxes where the text ends in `(`, each feeding the next.
fn series(wiring: &mut Canvas, texts: &[&str]) -> Vec<usize> {
    let add = |text: &&str| match text.strip_suffix('(') {
        Some(message) => wiring.message(message),
        None => wiring.object(text),
    };
    let boxes: Vec<usize> = texts.iter().map(add).collect();
    wiring.chain(&boxes);
    boxes
}

fn network(wiring: &mut Canvas, panel: &Panel, ports: &Ports) {
    let host = ports.host_word();
    // With the proxy on this machine, nothing else needs to reach the patch.
    let local = host
        .parse()
        .is_ok_and(|address: IpAddr| address.is_loopback());
    let listen = format!(
        "listen {} {}(",
        ports.receive,
        if local { &host } else { "0.0.0.0" }
    );

    wiring.cursor = [20, 20];
    let on_load = series(wiring, &["loadbang", "t b b b", "s $0-refresh"])[1];
    let connect = wiring.message(&format!("connect {host} {}", ports.send));
    let socket = series(
        wiring,
        &[
            "r $0-out",
            "list prepend send",
            "list trim",
            "netsend -u -b",
        ],
    )[3];
    wiring.cord(on_load, 1, connect);
    wiring.cord(connect, 0, socket);

    wiring.cursor = [300, 20];
    let route = format!("route {} unit", panel.stem);
    let incoming = [
        &listen,
        "netreceive -u -b",
        "oscparse",
        "list trim",
        &route,
        "s $0-values",
    ];
    let incoming = series(wiring, &incoming);
    wiring.cord(on_load, 2, incoming[0]);
    series(
        wiring,
        &["r $0-refresh", "oscformat unit refresh", "s $0-out"],
    );

    // Digits in an address arrive as symbols, which `route` cannot be given: join them into a word.
    wiring.cursor = [640, 20];
    let texts = [
        "route device error warning",
        "list",
        "$4-$1-$2-$3 symbol $5(",
        "s $0-texts",
    ];
    let unit = series(wiring, &texts)[0];
    let print = wiring.object("print unitosc");
    wiring.cord(incoming[4], 1, unit);
    wiring.cord(unit, 1, print);
    wiring.cord(unit, 2, print);
}

fn wire(wiring: &mut Canvas, panel: &Panel, row: &Row, top: usize) {
    let key = &row.key;
    let parameter = row.parameter_word();
    let track = &panel.track.in_address;
    let device = &panel.device.in_address;
    let to_control = format!("s $0-{key}.in");

    wiring.cursor = [20, top];
    let feedback = series(
        wiring,
        &[
            "r $0-values",
            &format!("route {key}"),
            "set $1(",
            &to_control,
        ],
    )[1];
    let rounding = match row.widget {
        Widget::Fader { .. } => "float",
        Widget::Toggle | Widget::Menu(_) => "expr rint($f1)",
    };
    let format = format!("oscformat {} {key}", panel.stem);
    let changed = series(
        wiring,
        &[&format!("r $0-{key}.out"), rounding, &format, "s $0-out"],
    )[0];

    wiring.cursor = [400, top];
    let subscribe = format!("oscformat unit device {track} {device} {parameter} text");
    series(wiring, &["r $0-refresh", &subscribe, "s $0-out"]);
    let route = format!("route text-{track}-{device}-{parameter}");
    series(
        wiring,
        &[
            "r $0-texts",
            &route,
            "label $1(",
            &format!("s $0-{key}.text"),
        ],
    );

    if let Some(scale) = slider(row) {
        wiring.cursor = [780, top];
        let clip = scale.clip();
        let quantity = format!("expr {}", scale.expression());
        series(
            wiring,
            &[&format!("r $0-{key}.moved"), &quantity, &clip, &to_control],
        );
        let travel = format!("expr {}", scale.inverse_expression());
        let follow = series(
            wiring,
            &[&clip, &travel, "set $1(", &format!("s $0-{key}.travel")],
        )[0];
        wiring.cord(feedback, 0, follow);
        wiring.cord(changed, 0, follow);
    }
}
