//! How often a set is exact, and how many ticks it takes: unitosc beside a three-point fit and
//! beside bisection over OSC, and then on awkward displays. It runs on virtual time, so the figures
//! do not depend on the machine.

#[path = "../tests/displays/compose.rs"]
mod compose;
#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../tests/engine/stage.rs"]
mod stage;
#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../tests/engine/trace.rs"]
mod trace;
#[path = "../tests/displays/trial.rs"]
mod trial;
#[path = "../tests/displays/unusual.rs"]
mod unusual;
#[path = "../tests/displays/writing.rs"]
mod writing;

use stage::Stage;
use unitosc::unstable::config::Mode;
use unitosc::unstable::osc::{self, Arg};
use unitosc::unstable::sim::{Device, Parameter, Song, Track, devices};
use unitosc::unstable::units::{Scale, Style};

const TARGETS_PER_PARAMETER: usize = 20;
/// A float32 has no more halvings in it.
const MOST_HALVINGS: u64 = 24;

struct Trial {
    is_first: bool,
    is_exact: bool,
    ticks: u64,
    writes: usize,
}

/// `raw` as Live would hold it.
fn legal(parameter: &Parameter, raw: f64) -> f64 {
    let raw = if parameter.quantized {
        raw.round()
    } else {
        raw
    };
    f64::from(raw as f32)
}

/// Texts that the parameter can show, at evenly random raw values.
fn targets(parameter: &Parameter, dice: &mut fastrand::Rng) -> Vec<String> {
    let pick = |_| {
        let raw = parameter.min + dice.f64() * (parameter.max - parameter.min);
        parameter.text_at(legal(parameter, raw))
    };
    (0..TARGETS_PER_PARAMETER).map(pick).collect()
}

/// The same text, or the same number as far as a float32 can aim.
fn is_exact(shown: &str, wanted: &str) -> bool {
    let read = |text| Style::default().read(text);
    let numbers = read(shown).zip(read(wanted));
    shown == wanted
        || numbers.is_some_and(|(a, b)| {
            a.unit == b.unit && (a.value - b.value).abs() <= 2e-6 * b.value.abs()
        })
}

fn through_proxy(mode: Mode, device: &Device, index: usize, targets: &[String]) -> Vec<Trial> {
    let song = Song::new(vec![Track::new("Track", vec![device.clone()])]);
    let mut stage = Stage::new(song, |settings| settings.calibration.mode = mode);
    // The device's parameter list is known; its curves are not.
    stage.ask("/unit/device/get 0 0 0");
    let mut trials = Vec::new();
    for wanted in targets {
        stage.ticks(3);
        stage.live.writes.clear();
        let sent = stage.live.ticks();
        let args = [
            Arg::Int(0),
            Arg::Int(0),
            Arg::Int(index as i32),
            Arg::Str(wanted),
        ];
        stage.send_packet(1, &osc::encode("/unit/device/set", &args));
        stage.finish();
        trials.push(Trial {
            is_first: trials.is_empty(),
            is_exact: is_exact(
                &stage.live.song.tracks[0].devices[0].parameters[index].text(),
                wanted,
            ),
            ticks: stage
                .live
                .writes
                .last()
                .map_or(1, |write| write.tick - sent),
            writes: stage.live.writes.len(),
        });
    }
    trials
}

/// One write and one reading a tick. It is told the curve's direction and style for free, and
/// steps through the choices of a parameter that shows words.
fn by_bisection(parameter: &Parameter, targets: &[String]) -> Vec<Trial> {
    let at = |part: u32| parameter.min + (parameter.max - parameter.min) * f64::from(part) / 64.0;
    let mut texts: Vec<String> = (0..=64)
        .map(|part| parameter.text_at(legal(parameter, at(part))))
        .collect();
    texts.dedup();
    let style = Style::of(texts.iter().map(String::as_str), Scale::NONE);
    let number = |text: &str| style.read(text).map(|quantity| quantity.value);
    let numbers: Vec<f64> = texts.iter().filter_map(|text| number(text)).collect();
    let rises = numbers.first() <= numbers.get(numbers.len() / 2);
    let search = |wanted: &String| {
        let Some(goal) = number(wanted).filter(|_| 2 * numbers.len() > texts.len()) else {
            return texts
                .iter()
                .position(|text| text == wanted)
                .map(|steps| steps as u64 + 1);
        };
        let (mut low, mut high) = (parameter.min, parameter.max);
        (1..=MOST_HALVINGS).find(|_| {
            let middle = (low + high) / 2.0;
            let shown = parameter.text_at(legal(parameter, middle));
            let is_below = number(&shown).map_or(middle < at(32), |value| (value < goal) == rises);
            *(if is_below { &mut low } else { &mut high }) = middle;
            is_exact(&shown, wanted)
        })
    };
    let trial = |(turn, wanted)| {
        let found = search(wanted);
        let ticks = found.unwrap_or(MOST_HALVINGS);
        Trial {
            is_first: turn == 0,
            is_exact: found.is_some(),
            ticks,
            writes: ticks as usize,
        }
    };
    targets.iter().enumerate().map(trial).collect()
}

fn report(name: &str, trials: &[Trial]) {
    let later = || trials.iter().filter(|trial| !trial.is_first);
    let ticks = |first: bool| {
        let mut ticks: Vec<u64> = trials
            .iter()
            .filter(|t| t.is_first == first)
            .map(|t| t.ticks)
            .collect();
        ticks.sort_unstable();
        format!(
            "{} / {}",
            ticks[ticks.len() / 2],
            ticks[ticks.len() * 95 / 100]
        )
    };
    let exact = trials.iter().filter(|trial| trial.is_exact).count() as f64 / trials.len() as f64;
    let at_once = later()
        .filter(|trial| trial.is_exact && trial.writes <= 1)
        .count() as f64
        / later().count() as f64;
    println!(
        "{name:<12}{:>8.1}%{:>18}{:>18}{:>21.1}%",
        exact * 100.0,
        ticks(true),
        ticks(false),
        at_once * 100.0
    );
}

fn report_displays(name: &str, tally: &trial::Tally) {
    let sets = tally.total();
    let refused = tally.refused.len();
    let wrong = tally.wrong.len();
    let exact = 100.0 * tally.exact as f64 / sets as f64;
    println!("{name:<12}{sets:>9}{exact:>8.2}%{refused:>9}{wrong:>9}");
    tally.wrong.iter().for_each(|story| println!("  {story}"));
}

/// For a proxy that knows nothing of the set yet, so that its lookups count too.
fn report_cold_sets() {
    println!("\nticks of a first set, with nothing looked up yet");
    for names in ["1 0 1", "1 0 Frequency", "Bass Auto_Filter Frequency"] {
        let mut stage = Stage::demo();
        stage.ticks(3);
        let sent = stage.live.ticks();
        stage.ask(&format!("/unit/device/set {names} 2500 Hz"));
        let ticks = stage
            .live
            .writes
            .last()
            .map_or(0, |write| write.tick - sent);
        println!("  {names:<28}{ticks}");
    }
}

fn main() {
    let mut dice = fastrand::Rng::with_seed(1);
    let mut trials = [Vec::new(), Vec::new(), Vec::new()];
    for device in devices::all() {
        let is_switch = |parameter: &Parameter| {
            parameter.quantized && parameter.text_at(parameter.min) == "Off"
        };
        for (index, parameter) in device
            .parameters
            .iter()
            .enumerate()
            .filter(|(_, p)| p.enabled && !is_switch(p))
        {
            let targets = targets(parameter, &mut dice);
            trials[0].extend(through_proxy(Mode::Auto, &device, index, &targets));
            trials[1].extend(through_proxy(Mode::ThreePoint, &device, index, &targets));
            trials[2].extend(by_bisection(parameter, &targets));
        }
    }
    let count = trials[0].len();
    println!(
        "{count} sets on {} parameters; ticks are median / p95\n",
        count / TARGETS_PER_PARAMETER
    );
    println!(
        "{:<12}{:>9}{:>18}{:>18}{:>22}",
        "", "exact", "first set, ticks", "later, ticks", "later, in one write"
    );
    for (name, trials) in ["unitosc", "three-point", "bisection"]
        .into_iter()
        .zip(&trials)
    {
        report(name, trials);
    }
    report_cold_sets();
    println!(
        "\n{:<12}{:>9}{:>9}{:>9}{:>9}",
        "displays", "sets", "exact", "refused", "wrong"
    );
    // Other seeds than the tests use.
    report_displays("composed", &trial::composed(100_000..105_000));
    report_displays("unusual", &trial::unusual(100_000..100_010));
}
