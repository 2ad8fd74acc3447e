//! Displays that no composition gives, in the ways of particular instruments and effects.

use std::sync::Arc;

use super::compose::Display;
use super::writing::{Face, note_name};

/// A stretch of a range: the value below which it applies, its text with `#`, `#.#` and so on for
/// the digits, and what 1 stands for there. A shape with no `#` is a word.
type Piece = (f64, &'static str, f64);

const ALL: f64 = f64::INFINITY;

fn face(pieces: &[Piece], value: f64) -> Face {
    let &(_, shape, size) = pieces.iter().find(|piece| value < piece.0).unwrap();
    let (Some(start), Some(end)) = (shape.find('#'), shape.rfind('#')) else {
        return Face::word(shape);
    };
    let digits = format!("{:.*}", (end - start).saturating_sub(1), value / size + 0.0);
    let number = digits.parse::<f64>().unwrap() * size;
    let digits = if shape[start..].starts_with("#,#") {
        digits.replace('.', ",")
    } else {
        digits
    };
    Face::new(
        format!("{}{digits}{}", &shape[..start], &shape[end + 1..]),
        number,
    )
}

fn linear(low: f64, high: f64) -> impl Fn(f64) -> f64 + Copy {
    move |x| low + (high - low) * x
}

fn log(low: f64, high: f64) -> impl Fn(f64) -> f64 + Copy {
    move |x| low * (high / low).powf(x)
}

fn display(unit: &'static str, face: impl Fn(f64) -> Face + Send + Sync + 'static) -> Display {
    Display {
        face: Arc::new(face),
        unit,
        choices: Vec::new(),
    }
}

fn pieced(
    unit: &'static str,
    law: impl Fn(f64) -> f64 + Send + Sync + 'static,
    pieces: &'static [Piece],
) -> Display {
    display(unit, move |x| face(pieces, law(x)))
}

/// A number that is printed with no loss, amid other things.
fn whole(
    unit: &'static str,
    law: impl Fn(f64) -> f64 + Send + Sync + 'static,
    show: fn(i32) -> String,
) -> Display {
    display(unit, move |x| {
        Face::new(show(law(x).round() as i32), law(x).round())
    })
}

/// One that can only be asked for its texts.
fn texts(show: fn(f64) -> String) -> Display {
    display("", move |x| Face::word(&show(x)))
}

fn menu(choices: &str) -> Display {
    let choices: Vec<String> = choices.split('|').map(Into::into).collect();
    let texts = choices.clone();
    let face =
        move |x: f64| Face::word(&texts[((x * texts.len() as f64) as usize).min(texts.len() - 1)]);
    Display {
        choices,
        ..display("", face)
    }
}

#[rustfmt::skip]
fn spelled() -> Vec<Display> {
    let audio = log(20.0, 20_000.0);
    vec![
        pieced("Hz", audio, &[(1e3, "# Гц", 1.0), (ALL, "#,## кГц", 1e3)]),
        pieced("ms", log(1.0, 9e3), &[(1e3, "# мс", 1.0), (ALL, "#,## с", 1e3)]),
        pieced("ms", log(1.0, 9e3), &[(1e3, "# ms", 1.0), (ALL, "#.## Sek.", 1e3)]),
        pieced("ミリ秒", log(1.0, 9e3), &[(1e3, "#ミリ秒", 1.0), (ALL, "#.##秒", 1e3)]),
        pieced("Hz", audio, &[(1e3, "#", 1.0), (ALL, "#.## kHz", 1e3)]),
        pieced("Hz", move |x| audio(x).clamp(25.0, 18e3), &[(25.1, "<# Hz", 1.0), (18e3, "# Hz", 1.0), (ALL, "># kHz", 1e3)]),
        pieced("Hz", audio, &[(1e3, "Hz #", 1.0), (ALL, "kHz #.##", 1e3)]),
        pieced("Hz", log(0.01, 50.0), &[(1.0, "# mHz", 1e-3), (ALL, "#.## Hz", 1.0)]),
        pieced("ms", log(0.02, 9e3), &[(1.0, "# µs", 1e-3), (1e3, "#.# ms", 1.0), (ALL, "#.## s", 1e3)]),
        pieced("ms", log(1.0, 9e3), &[(1e3, "#.# ms", 1.0), (ALL, "#.## s", 1e3)]),
        pieced("ms", log(100.0, 9e5), &[(1e3, "# ms", 1.0), (6e4, "#.# s", 1e3), (ALL, "#.## m", 6e4)]),
        pieced("ms", log(1e4, 2e7), &[(6e4, "# s", 1e3), (3.6e6, "#.# min", 6e4), (ALL, "#.## h", 3.6e6)]),
        pieced("", log(0.01, 5e3), &[(1.0, "#m", 1e-3), (1e3, "#.#", 1.0), (ALL, "#.##k", 1e3)]),
        pieced("Ω", log(100.0, 5e6), &[(1e3, "# Ω", 1.0), (1e6, "#.# kΩ", 1e3), (ALL, "#.## MΩ", 1e6)]),
        pieced("nF", log(0.1, 5e3), &[(1.0, "# pF", 1e-3), (1e3, "#.# nF", 1.0), (ALL, "#.## µF", 1e3)]),
        pieced("mm", log(1.0, 5e3), &[(10.0, "#.# mm", 1.0), (1e3, "#.# cm", 10.0), (ALL, "#.## m", 1e3)]),
        pieced("V", linear(-5.0, 5.0), &[(-1.0, "#.## V", 1.0), (1.0, "# mV", 1e-3), (ALL, "#.## V", 1.0)]),
        pieced("dB", linear(-24.0, 24.0), &[(0.0, "- #.# dB", -1.0), (ALL, "+ #.# dB", 1.0)]),
        pieced("dB", linear(-24.0, 24.0), &[(0.0, "#.#- dB", -1.0), (ALL, "#.#+ dB", 1.0)]),
        pieced("dB", linear(-24.0, 24.0), &[(0.0, "—#.# dB", -1.0), (ALL, "#.# dB", 1.0)]),
        pieced("dB", linear(-24.0, 24.0), &[(0.0, "Gain-#.#dB", -1.0), (ALL, "Gain+#.#dB", 1.0)]),
        pieced("dB", linear(-60.0, 0.0), &[(ALL, "Gain-#.#dB", -1.0)]),
        pieced("dB", linear(-60.0, 0.0), &[(ALL, "dB #.#", 1.0)]),
        pieced("dB", linear(-60.0, 12.0), &[(-59.0, "Mute", 1.0), (ALL, "#.# dB", 1.0)]),
        pieced("dB", linear(-30.0, 6.0), &[(-1.0, "Cut #.# dB", -1.0), (1.0, "#.# dB", 1.0), (ALL, "Boost #.# dB", 1.0)]),
        pieced("st", linear(-24.0, 24.0), &[(-0.5, "# st down", -1.0), (0.5, "Unison", 1.0), (ALL, "# st up", 1.0)]),
        pieced("", linear(-100.0, 100.0), &[(0.0, "#.## % (Left)", -1.0), (ALL, "#.## % (Right)", 1.0)]),
        pieced("", linear(-64.0, 63.0), &[(-0.5, "L#", -1.0), (0.5, "L=R", 1.0), (ALL, "R#", 1.0)]),
        pieced("", linear(-90.0, 90.0), &[(-0.5, "#° L", -1.0), (0.5, "#°", 1.0), (ALL, "#° R", 1.0)]),
        pieced("", linear(-50.0, 50.0), &[(-0.5, "#G", -1.0), (0.5, "C", 1.0), (ALL, "#D", 1.0)]),
        pieced("", linear(-1.0, 1.0), &[(0.0, "L #.##", -1.0), (ALL, "R #.##", 1.0)]),
        pieced("%", linear(0.0, 200.0), &[(0.6, "Mono", 1.0), (100.5, "# %", 1.0), (ALL, "Wide # %", 1.0)]),
        pieced("%", linear(0.0, 100.0), &[(0.6, "Dry", 1.0), (99.4, "#% Wet", 1.0), (ALL, "Wet", 1.0)]),
        pieced("%", linear(0.0, 100.0), &[(ALL, "%#", 1.0)]),
        pieced("%", linear(0.0, 100.0), &[(ALL, "Osc 1: #.#%", 1.0)]),
        pieced("%", linear(0.0, 100.0), &[(ALL, "LFO2 > #%", 1.0)]),
        pieced("%", linear(0.0, 100.0), &[(ALL, "A #%", 1.0)]),
        pieced("Hz", linear(415.0, 466.0), &[(ALL, "A4 = #.# Hz", 1.0)]),
        pieced("Hz", linear(415.0, 466.0), &[(ALL, "A=#.#", 1.0)]),
        pieced("dB", linear(-12.0, 12.0), &[(ALL, "#.# dB @ 1 kHz", 1.0)]),
        pieced("dB", linear(-12.0, 12.0), &[(ALL, "1 kHz: #.# dB", 1.0)]),
        pieced("ms", log(1.0, 900.0), &[(ALL, "# ms/10dB", 1.0)]),
        pieced("", log(0.1, 40.0), &[(ALL, "Q=#.##", 1.0)]),
        pieced("", log(1.0, 30.0), &[(20.0, "#.#:1", 1.0), (ALL, "Limit", 1.0)]),
        pieced("", log(1.0, 30.0), &[(ALL, "1:#.#", 1.0)]),
        pieced("", log(1.0, 60.0), &[(ALL, "1:#", 1.0)]),
        pieced("", log(1.0, 30.0), &[(ALL, "#.#/1", 1.0)]),
        pieced("", linear(0.0, 127.0), &[(ALL, "#/127", 1.0)]),
        pieced("", linear(1.0, 32.0), &[(ALL, "# of 32", 1.0)]),
        pieced("", linear(0.0, 16.0), &[(0.6, "Omni", 1.0), (ALL, "Ch. #", 1.0)]),
        pieced("", linear(-1.0, 127.0), &[(-0.5, "None", 1.0), (ALL, "CC#", 1.0)]),
        pieced("", linear(1.0, 64.0), &[(ALL, "A#", 1.0)]),
        pieced("", linear(2.0, 24.0), &[(ALL, "#-bit", 1.0)]),
        pieced("", linear(0.0, 24.0), &[(ALL, "±#", 1.0)]),
        pieced("", linear(-20.0, 50.0), &[(ALL, "#.#°C", 1.0)]),
        pieced("LUFS", linear(-36.0, 0.0), &[(ALL, "#.# LUFS", 1.0)]),
        pieced("ms", linear(0.0, 500.0), &[(200.0, "# ms", 1.0), (300.0, "Auto", 1.0), (ALL, "# ms", 1.0)]),
    ]
}

#[rustfmt::skip]
fn with_more_numbers() -> Vec<Display> {
    let (audio, percent) = (log(20.0, 20_000.0), linear(0.0, 100.0));
    vec![
        whole("Hz", audio, |n| format!("{n} Hz ~{}", note_name(n.into()).0)),
        whole("Hz", audio, |n| format!("{} {:+}c {n}Hz", note_name(n.into()).0, note_name(n.into()).1)),
        whole("Hz", audio, |n| format!("{n} Hz ({:.2} ms)", 1e3 / f64::from(n))),
        whole("Hz", audio, |n| format!("{n}\nHz")),
        whole("Hz", audio, |n| format!("{n:05} Hz")),
        whole("Hz", audio, |n| format!("{n}. Hz")),
        whole("Hz", audio, |n| format!("{n} Hz\0\0")),
        whole("smp", linear(1.0, 9e4), |n| format!("{n} smp ({} ms)", n / 48)),
        whole("ms", linear(0.0, 9e4), |n| format!("{:02}:{:02}.{:03}", n / 60_000, n / 1000 % 60, n % 1000)),
        whole("ms", linear(0.0, 5e3), |n| format!("{}s {}ms", n / 1000, n % 1000)),
        whole("s", linear(0.0, 7200.0), |n| format!("{}:{:02}:{:02}", n / 3600, n / 60 % 60, n % 60)),
        whole("s", linear(0.0, 7200.0), |n| format!("{}h {}m {}s", n / 3600, n / 60 % 60, n % 60)),
        whole("st", linear(-36.0, 36.0), |n| format!("{:+} oct {:+} st", n / 12, n % 12)),
        whole("st", linear(-24.0, 24.0), |n| format!("{n:+} st (x{:.2})", (f64::from(n) / 12.0).exp2())),
        whole("", linear(0.0, 127.0), |n| format!("{n} ({})", note_name(8.1758 * (f64::from(n) / 12.0).exp2()).0)),
        whole("", linear(1.0, 64.0), |n| format!("{n}{}", match (n / 10, n % 10) { (1, _) | (_, 0 | 4..) => "th", (_, 1) => "st", (_, 2) => "nd", _ => "rd" })),
        whole("", linear(0.0, 127.0), |n| format!("{n:03} {}", ["Piano", "Organ", "Bass", "Pad", "Lead", "Brass", "Bell"][n as usize % 7])),
        whole("", audio, |n| if n < 1000 { format!("{n}R") } else { format!("{}k{:03}", n / 1000, n % 1000) }),
        whole("%", percent, |n| format!("{n}% ({})", ["Dry", "Damp", "Wet"][n as usize / 34])),
        whole("%", percent, |n| format!("{n} {}", if n == 1 { "percent" } else { "%" })),
        whole("dB", linear(-24.0, 24.0), |n| if n == 0 { "±0 dB".into() } else { format!("{n:+} dB") }),
        whole("dB", linear(-24.0, 24.0), |n| if n == 0 { "0".into() } else { format!("{n:+}dB") }),
        whole("dB", linear(-9.0, 9.0), |n| format!("{}{:2} dB", if n < 0 { '-' } else { ' ' }, n.abs())),
        whole("dB", linear(-60.0, 0.0), |n| format!("L {n} dB R {n} dB")),
        whole("dB", linear(-60.0, 0.0), |n| format!("{n} dBFS / {:+} dBu", n + 18)),
        whole("st", linear(-12.0, 12.0), |n| format!("{n:+} semitone{}", if n.abs() == 1 { "" } else { "s" })),
        whole("st", linear(0.0, 12.0), |n| format!("{n} st ({})", ["P1", "m2", "M2", "m3", "M3", "P4", "TT", "P5", "m6", "M6", "m7", "M7", "P8"][n as usize])),
        whole("bars", linear(1.0, 32.0), |n| format!("{n} Bar{}", if n == 1 { "" } else { "s" })),
        whole("beats", linear(1.0, 32.0), |n| format!("{n} beat{}", if n == 1 { "" } else { "s" })),
        whole("", linear(1.0, 40.0), |n| format!("{n} {}", if n == 1 { "copy" } else { "copies" })),
        whole("", linear(1.0, 6.0), |n| format!("{n} {}", if n == 1 { "foot" } else { "feet" })),
        whole("", linear(1.0, 8.0), |n| format!("{n} {}", match n { 1 => "głos", 2..5 => "głosy", _ => "głosów" })),
        whole("", linear(1.0, 128.0), |n| format!("#{n}")),
        whole("", linear(1.0, 99.0), |n| format!("Step {n}/99")),
        whole("", linear(-50.0, 50.0), |n| match n { ..0 => format!("L{}", -n), 0 => "MID".into(), _ => format!("R{n}") }),
        whole("", linear(50.0, -50.0), |n| match n { ..0 => format!("{} left", -n), 0 => "0".into(), _ => format!("{n} right") }),
        whole("", linear(-50.0, 50.0), |n| match n { ..0 => format!("-{} L", -n), 0 => "C".into(), _ => format!("+{n} R") }),
        whole("", linear(-100.0, 100.0), |n| match n { ..0 => format!("{} % inv", -n), _ => format!("{n} %") }),
        whole("ms", linear(0.0, 3e3), |n| if n < 1000 { format!("{n} ms") } else { format!("{}s{:03}", n / 1000, n % 1000) }),
        whole("ms", log(1.0, 2e5), |n| if n < 1000 { format!("{n} ms") } else { format!("{},{:03} ms", n / 1000, n % 1000) }),
        whole("ms", log(1.0, 2e4), |n| if n < 1000 { format!("{n} ms") } else { format!("{},{:03} s", n / 1000, n % 1000) }),
        whole("Hz", audio, |n| if n < 1000 { format!("{n} Hz") } else { format!("{}k{:03} Hz", n / 1000, n % 1000) }),
        whole("Hz", audio, |n| format!("Frequency: {n} Hz (Band 2)")),
        whole("Hz", audio, |n| format!("F2 {n} Hz")),
        whole("Hz", audio, |n| format!("LP24 {n}Hz")),
        whole("Hz", audio, |n| format!("{n} Hz 24 dB/oct")),
        whole("Hz", audio, |n| format!("{n} Hz - {}", note_name(n.into()).0)),
        whole("Hz", audio, |n| format!("{n} Hz{}", if n > 15_000 { "!" } else if n < 30 { " (sub)" } else { "" })),
        whole("Hz", |x| if x < 0.5 { 20.0 + 200.0 * x } else { 2e3 * x }, |n| format!("{n} Hz")),
        whole("s", linear(-90.0, 90.0), |n| format!("{}{}:{:02}", if n < 0 { "-" } else { "" }, n.abs() / 60, n.abs() % 60)),
        whole("BPM", linear(40.0, 240.0), |n| format!("♩ = {n} BPM")),
        whole("°", linear(-180.0, 179.0), |n| format!("{n}°")),
        whole("°", |x| (180.0 + 359.0 * x).round() % 360.0, |n| format!("{n}°")),
        whole("%", |x| 200.0 * (x - 0.5).abs(), |n| format!("{n} %")),
        whole("%", |x| (x * 10.0).round() * 10.0, |n| format!("{n} %")),
        whole("%", |x| (300.0 * x - 100.0).clamp(0.0, 100.0), |n| format!("{n} %")),
        whole("", |x| (5.0 + 10.0 * x).round().exp2(), |n| format!("{n}")),
        whole("", |x| (5.0 + 10.0 * x).round().exp2(), |n| format!("{n} ({:.1} ms)", f64::from(n) / 48.0)),
        whole("%", percent, |n| format!("{n}% [{}{}]", "=".repeat(n as usize / 10), " ".repeat(10 - n as usize / 10))),
        display("Hz", move |x| { let text = format!("{:.2e}", audio(x)); Face::new(format!("{text} Hz"), text.parse().unwrap()) }),
        display("Hz", move |x| { let text = &format!("{:.6}", audio(x))[..7]; Face::new(format!("{text} Hz"), text.parse().unwrap()) }),
        display("Hz", move |x| { let text = &format!("{:.6}", log(2.0, 9e3)(x))[..4]; Face::new(format!("{text}Hz"), text.parse().unwrap()) }),
        display("", |x| match log(0.125, 8.0)(x) { n @ 1.0.. => face(&[(ALL, "x#.##", 1.0)], n), n => Face::new(format!("÷{:.2}", 1.0 / n), 100.0 / (100.0 / n).round()) }),
        display("Hz", |x| match log(0.05, 20.0)(x) { n @ 1.0.. => face(&[(ALL, "#.## Hz", 1.0)], n), n => Face::word(&format!("{:.2} s", 1.0 / n)) }),
        display("ms", |x| if x < 0.5 { Face::word(&format!("1/{}", 1 << (x * 14.0) as u8)) } else { face(&[(ALL, "# ms", 1.0)], 2e3 * x - 990.0) }),
        texts(|x| format!("Dry {:.0} / Wet {:.0}", 100.0 - 100.0 * x, 100.0 * x)),
        texts(|x| format!("{:.0}% / {:.0}%", 100.0 - 100.0 * x, 100.0 * x)),
        texts(|x| format!("D{:.0}:W{:.0}", 100.0 - 100.0 * x, 100.0 * x)),
        texts(|x| format!("{:.0}:{:.0}", 100.0 - 100.0 * x, 100.0 * x)),
        texts(|x| format!("{:.0}-{:.0} Hz", log(20.0, 2e3)(x), log(80.0, 8e3)(x))),
        texts(|x| format!("{}' {}\"", (x * 240.0) as u8 / 12, (x * 240.0) as u8 % 12)),
        texts(|x| format!("{}:{:02}", (6 + (x * 600.0) as u32 / 60) % 12 + 1, (x * 600.0) as u32 % 60)),
        texts(|x| format!("{} {:.0}%", ["Sin>Tri", "Tri>Saw", "Saw>Sqr"][(x * 2.999) as usize], (x * 2.999).fract() * 100.0)),
        texts(|x| format!("0x{:02X}", (x * 255.0) as u8)),
        texts(|x| format!("{:07b}", (x * 127.0) as u8)),
        texts(|x| format!("{}{:02}", char::from(b'A' + (x * 127.0) as u8 / 16), (x * 127.0) as u8 % 16 + 1)),
        texts(|x| { let (note, cents) = note_name(log(50.0, 2e3)(x)); format!("{note} {:+} ct", cents.min(49.0) + 0.0) }),
        texts(|x| note_name(log(20.0, 9e3)(x)).0.replace('B', "H")),
        texts(|x| format!("{}{}", ["Do", "Do#", "Ré", "Ré#", "Mi", "Fa", "Fa#", "Sol", "Sol#", "La", "La#", "Si"][(x * 95.0) as usize % 12], (x * 95.0) as usize / 12)),
        texts(|x| format!("{}/{}", (x * 63.0) as u8 % 16 + 1, 2 << ((x * 63.0) as u8 / 16))),
        texts(|x| format!("1/{:.2}", log(64.0, 1.0)(x))),
        texts(|x| format!("{:.2} dB", 20.0 * (2.0 * x).log10()).replace("inf", "oo").replace("-0.00", "0.00")),
        texts(|x| match 1.0 / (1.0 - 1.5 * x) { n if n.abs() > 50.0 => "inf:1".into(), n => format!("{n:.1}:1") }),
    ]
}

fn menus() -> Vec<Display> {
    let lists = [
        "32'|16'|8'|5 1/3'|4'|2 2/3'|2'|1 3/5'|1 1/3'|1'",
        "1n|2nd|2n|2nt|4nd|4n|4nt|8nd|8n|8nt|16nd|16n|16nt|32n",
        "32nd|16th T|16th|8th T|Dotted 16th|8th|Dotted 8th|Quarter|Half|Whole|2 Bars",
        "fast|1/256|1/128|1/64|1/32|1/16|1/8|1/4|1/2|bar|2 bar|4 bar|8 bar",
        "1/8 triplet|1/8 note|1/8 dotted|1/4 note|whole triplet|whole note|2 whole notes",
        "1/16 (125 ms)|1/8T (167 ms)|1/8 (250 ms)|1/8. (375 ms)|1/4 (500 ms)",
        "T1/8|1/8|D1/8|T1/4|1/4|D1/4",
        "256|512|1K|2K|4K|8K|16K",
        "Off|2x|4x|8x|16x|Auto",
        "6 dB/oct|12 dB/oct|18 dB/oct|24 dB/oct|96 dB/oct|Brickwall",
        "4:1|8:1|12:1|20:1|All",
        "1:1|1:2|2:1|2:3|3:2|3:4|4:3",
        "44.1 kHz|48 kHz|88.2 kHz|96 kHz|22.05 kHz",
        "I|II|III|IV|V|i|ii|iii",
        "m|M|m7|M7|7|dim|sus2|sus4|6/9|7#9|7b9|+",
        "1|2|1+2|1>2|2>1|1-2|1*2|1/2",
        "A|B|C|D|E|F|G|A/B|A+B",
        "C|C#/Db|D|D#/Eb|E|F|F#/Gb|G|G#/Ab|A|A#/Bb|B",
        "--|-|0|+|++",
        "↑|↓|↑↓|↓↑|?|⎍|∿",
        "1.0|1.00|1|01|v1.1|v1.10",
        "0|1|2|3|4|5|6|7|8|9|10|11|12|Off|16|32|Random",
        "-12|-7|-5|0|+5|+7|+12|-24|+24",
        "0.1|0.3|1|3|10|30|Auto",
        "20|50|100|200|400|1k|2k5|5k|10k|16k",
        "Off|1|Off|2|Off|3",
        "Type A|Type B|Type A+|Type A-|Type #A|Type A*",
        "Saw|saw|SAW|Saw.|Saw'|(Saw)",
        "1/4|1 /4|2/8|1/4.|1/4..",
        "Osc 1 > Osc 2|Osc 2 > Osc 1|Osc 1 + Osc 2|Osc 1 x Osc 2|Osc 12",
        "1.5|15|1,5|1 5|1-5|1:5",
        "808|909|303|101|606|707",
        "3|1|4|15|9|2|6|5",
        "In 1-2|In 3-4|In 5-6|In 1|In 2|In 12",
        "Inf|Info|Null|On|Off|True",
        "Raw|Norm|Index|Text|Min|Bar|S",
        "4x12 V30|4x12 G12|2x12|1x12|4x10|8x10",
    ];
    lists.map(menu).into()
}

pub fn displays() -> Vec<Display> {
    [spelled(), with_more_numbers(), menus()].concat()
}
