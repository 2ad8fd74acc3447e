//! Composes displays from laws, number styles, affixes, end words and locales.

use std::sync::Arc;

use fastrand::Rng;

use super::writing::{self, Face, Numerals, Writing, pick};

pub type Faces = Arc<dyn Fn(f64) -> Face + Send + Sync>;

/// What a parameter shows along its travel, 0..1.
#[derive(Clone)]
pub struct Display {
    pub face: Faces,
    /// The unit in which a script would send its numbers.
    pub unit: &'static str,
    /// The texts in order, if it is a list.
    pub choices: Vec<String>,
}

type Law = Box<dyn Fn(f64) -> f64 + Send + Sync>;

/// The ends of a range, how it is written, and the unit of its numbers.
type Quantity = ([f64; 2], Writing, &'static str);

fn law(dice: &mut Rng, [low, high]: [f64; 2]) -> Law {
    let exponent = pick(dice, &[0.5, 2.0, 3.0]);
    let rising: Law = match dice.u8(..4) {
        0 | 1 if low > 0.0 => Box::new(move |x| low * (high / low).powf(x)),
        2 if low >= 0.0 || high <= 12.0 => Box::new(move |x| low + (high - low) * x.powf(exponent)),
        _ => Box::new(move |x| low + (high - low) * x),
    };
    match dice.u8(..8) {
        0 => Box::new(move |x| rising(1.0 - x)),
        _ => rising,
    }
}

fn frequency(dice: &mut Rng, numerals: Numerals) -> Quantity {
    let units = [
        ["Hz", "kHz"],
        ["Hz", "k"],
        ["", "k"],
        ["Hz", "KHz"],
        ["Hz", "k Hz"],
        ["Hz", "kHz Hz"],
    ];
    let writing = match dice.u8(..8) {
        0 => writing::k_as_point(pick(dice, &["", " Hz"])),
        1 => writing::cut_off(["Hz", "kHz"], pick(dice, &[1e3, 1e9])),
        2..5 => writing::plain(numerals, "Hz"),
        _ => writing::stepping_up(numerals, pick(dice, &units), 1e3),
    };
    (
        pick(dice, &[[20.0, 20_000.0], [30.0, 8000.0], [200.0, 18_000.0]]),
        writing,
        "Hz",
    )
}

fn time(dice: &mut Rng, numerals: Numerals) -> Quantity {
    let clocks = [
        [":", ""],
        [":", " min"],
        ["m ", "s"],
        [" min ", " s"],
        ["'", "\""],
    ];
    let units = [
        ["ms", "s"],
        ["ms", "sec"],
        ["mS", "S"],
        ["msec", "Sec."],
        ["ms", "s ms"],
    ];
    let writing = match dice.u8(..8) {
        0 | 1 => {
            return (
                [1e3, 6e5],
                writing::clock(pick(dice, &clocks), dice.bool()),
                "ms",
            );
        }
        2 => writing::cut_off(["ms", "s"], pick(dice, &[1e3, 1e9])),
        3 | 4 => writing::plain(numerals, "ms"),
        _ => writing::stepping_up(numerals, pick(dice, &units), 1e3),
    };
    (
        pick(dice, &[[1.0, 5000.0], [0.0, 2000.0], [10.0, 30_000.0]]),
        writing,
        "ms",
    )
}

fn level(dice: &mut Rng, numerals: Numerals) -> Quantity {
    let unit = pick(dice, &["dB", "dB", "db", "dBFS", "dBu", "dB/oct", "dB dB"]);
    let ends = pick(
        dice,
        &[[-60.0, 0.0], [-24.0, 24.0], [-70.0, 6.0], [0.0, 36.0]],
    );
    (ends, writing::plain(numerals, unit), "dB")
}

fn two_sides(dice: &mut Rng) -> Quantity {
    let shapes = [
        ["#L", "C", "#R"],
        ["L#", "<C>", "R#"],
        ["L #%", "Center", "R #%"],
        ["#% Left", "0%", "#% Right"],
        ["A#", "A=B", "B#"],
        ["-# %", "Flat", "+# %"],
    ];
    ([-100.0, 100.0], writing::sided(pick(dice, &shapes)), "")
}

fn quantity(dice: &mut Rng) -> Quantity {
    let numerals = Numerals::random(dice);
    let counts = [
        ["# voice", "# voices"],
        ["# Step", "# Steps"],
        ["#", "# taps"],
        ["x#", "x#"],
        ["#x", "#x"],
    ];
    match dice.u8(..16) {
        0..4 => frequency(dice, numerals),
        4..7 => time(dice, numerals),
        7..9 => level(dice, numerals),
        9 => (
            [0.0, pick(dice, &[100.0, 200.0])],
            writing::plain(numerals, "%"),
            "%",
        ),
        10 => {
            let ends = pick(dice, &[[1.0, 20.0], [0.1, 10.0], [0.5, 30.0]]);
            (
                ends,
                writing::ratio(
                    numerals.with_decimals(dice.usize(1..3)),
                    pick(dice, &[":", " : "]),
                ),
                "",
            )
        }
        11 => two_sides(dice),
        12 => (
            [1.0, pick(dice, &[8.0, 16.0, 64.0])],
            writing::counted(pick(dice, &counts)),
            "",
        ),
        13 => (
            [-1200.0, 1200.0],
            writing::stepping_up(numerals.with_decimals(1), ["ct", "st"], 100.0),
            "ct",
        ),
        14 => (
            [5.0, 3000.0],
            writing::stepping_up(numerals.with_decimals(1), ["cm", "m"], 100.0),
            "cm",
        ),
        _ => {
            let unit = pick(dice, &["", "smp", "BPM"]);
            (
                pick(dice, &[[0.0, 10.0], [16.0, 48_000.0]]),
                writing::plain(numerals, unit),
                unit,
            )
        }
    }
}

/// Words or a second reading around a text. `#` stands for the text.
fn affix(dice: &mut Rng, unit: &str) -> Box<dyn Fn(f64) -> String + Send + Sync> {
    let fixed = pick(
        dice,
        &[
            "Amount: #",
            "  #  ",
            "Band 2: #",
            "(#)",
            "~#",
            "Value = #",
            "# (fine)",
        ],
    );
    let form = dice.u8(..4);
    match (dice.u8(..8), unit) {
        (0 | 1, "Hz") => Box::new(move |hertz| {
            let (note, cents) = writing::note_name(hertz);
            match form {
                0 => format!("#, {note}"),
                1 => format!("{note} (#)"),
                2 => format!("# / {note}"),
                _ => format!("# [{note} {cents:+} ct]"),
            }
            .replace(&note, &note.replace('#', "♯"))
        }),
        (0, "dB") => Box::new(|level| format!("# ({:.0}%)", 100.0 * 10f64.powf(level / 20.0))),
        (0, "ms") => Box::new(|millis| format!("# / {:.1} ft", millis * 1.125)),
        (0, "%") => {
            Box::new(|share| ["Soft #", "Medium #", "Hard #"][(share as usize / 35).min(2)].into())
        }
        (2 | 3, _) => Box::new(move |_| fixed.into()),
        _ => Box::new(|_| "#".into()),
    }
}

fn range(dice: &mut Rng) -> Display {
    let (ends, writing, unit) = quantity(dice);
    let (law, affix) = (law(dice, ends), affix(dice, unit));
    let mut end_word = |words: &[&str]| {
        let word = pick(dice, words).replace('#', unit);
        (dice.u8(..4) == 0).then(|| (word, pick(dice, &[1e-6, 0.01, 0.04])))
    };
    let first = end_word(&["Off", "OFF #", "Min", "---", "Auto"]);
    let last = end_word(&["Max", "Hold", "Freeze #", "Full"]);
    let face = move |x: f64| match (&first, &last) {
        (Some((word, width)), _) if x < *width => Face::word(word),
        (_, Some((word, width))) if x > 1.0 - width => Face::word(word),
        _ => {
            let value = law(x);
            let Face { text, number } = writing(value);
            let text = affix(value).replace('#', &text);
            Face { text, number }
        }
    };
    Display {
        face: Arc::new(face),
        unit,
        choices: Vec::new(),
    }
}

fn note_values(dice: &mut Rng) -> Vec<Face> {
    let marks = pick(
        dice,
        &[
            ["", "D", "T"],
            ["", ".", "t"],
            ["", " dotted", " triplet"],
            ["", " D", " T"],
        ],
    );
    let face = |below: u32, family: usize| {
        let length = [1.0, 1.5, 2.0 / 3.0][family] / f64::from(below);
        Face::new(format!("1/{below}{}", marks[family]), length)
    };
    let belows = (0..dice.u32(4..9)).map(|power| 1 << power);
    match dice.bool() {
        true => belows
            .flat_map(|below| (0..3).map(move |family| face(below, family)))
            .collect(),
        false => (0..3)
            .flat_map(|family| belows.clone().map(move |below| face(below, family)))
            .collect(),
    }
}

fn list(dice: &mut Rng) -> Display {
    let words = |texts: &str| texts.split('|').map(Face::word).collect::<Vec<_>>();
    let (mut faces, unit) = match dice.u8(..6) {
        0 | 1 => (note_values(dice), "bars"),
        2 => {
            let rate = |step: u32| Face::new(format!("{} Hz", step * 50), f64::from(step * 50));
            ((1..dice.u32(4..60)).map(rate).collect(), "Hz")
        }
        3 => {
            let letter = |index: usize| char::from(b'a' + (index % 26) as u8);
            let name =
                |index: usize| Face::word(&format!("Ve{}o{}", letter(index / 26), letter(index)));
            ((0..dice.usize(2..200)).map(name).collect(), "")
        }
        4 => (
            words("LP 12dB|LP 24dB|HP 12dB|HP 24dB|BP6|Comb +|Comb -|L+R|L-R|Notch|1+2|2>1"),
            "",
        ),
        _ => (
            words("Sine|Saw 1|Saw 2|Saw 3|Pulse 25%|Pulse 50%|S&H|808|Oct-1|Oct+1|C#|C"),
            "",
        ),
    };
    if dice.bool() {
        dice.shuffle(&mut faces);
    }
    let choices = faces.iter().map(|face| face.text.clone()).collect();
    let last = faces.len() as f64 - 1.0;
    let (shares, shift) = pick(dice, &[(last + 1.0, 0.0), (last, 0.5), (last, 0.0)]);
    Display {
        face: Arc::new(move |x| faces[(x * shares + shift).min(last) as usize].clone()),
        unit,
        choices,
    }
}

pub fn display(dice: &mut Rng) -> Display {
    if dice.u8(..6) == 0 {
        list(dice)
    } else {
        range(dice)
    }
}
