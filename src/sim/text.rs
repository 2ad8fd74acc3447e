//! The ways in which Live prints a number.

pub trait Style: Fn(f64) -> String + Send + Sync + 'static {}
impl<F: Fn(f64) -> String + Send + Sync + 'static> Style for F {}

/// Decimals fill what the whole part leaves of `count` digits.
pub fn with_digits(number: f64, count: usize) -> String {
    let whole_digits = 1 + [10.0, 100.0]
        .iter()
        .filter(|&&limit| number.abs() >= limit)
        .count();
    format!("{number:.*}", count.saturating_sub(whole_digits))
}

pub fn digits(count: usize, suffix: &'static str) -> impl Style {
    move |number| with_digits(number, count) + suffix
}

pub fn decimals(count: usize, suffix: &'static str) -> impl Style {
    move |number| format!("{number:.count$}{suffix}")
}

pub fn percent() -> impl Style {
    digits(2, " %")
}

/// Three digits, in `large` from a thousand up.
pub fn scaled(small: &'static str, large: &'static str) -> impl Style {
    move |number| {
        if number < 1000.0 {
            with_digits(number, 3) + small
        } else {
            with_digits(number / 1000.0, 3) + large
        }
    }
}

pub fn frequency() -> impl Style {
    scaled(" Hz", " kHz")
}

pub fn time() -> impl Style {
    |ms| {
        // Seconds keep a decimal even from 100 up.
        if ms < 100_000.0 {
            scaled(" ms", " s")(ms)
        } else {
            format!("{:.1} s", ms / 1000.0)
        }
    }
}

pub fn nearest(suffix: &'static str) -> impl Style {
    move |number: f64| format!("{}{suffix}", (number + 0.5).floor() as i64)
}

/// Whole steps counted from zero, with a plus sign above it.
pub fn offset(suffix: &'static str) -> impl Style {
    move |number| match number as i64 {
        steps @ 1.. => format!("+{steps}{suffix}"),
        steps => format!("{steps}{suffix}"),
    }
}

pub fn sides(below: char, centre: &'static str, above: char) -> impl Style {
    move |number: f64| match number.round() as i64 {
        0 => centre.to_owned(),
        amount @ 1.. => format!("{amount}{above}"),
        amount => format!("{}{below}", -amount),
    }
}

pub fn balance(separator: &'static str) -> impl Style {
    move |second: f64| {
        let first = (100.0 - second) as i64;
        format!("{first}{separator}{}", 100 - first)
    }
}

/// Live calls MIDI note 60 C3.
pub fn note(midi: f64) -> String {
    const NAMES: [&str; 12] = [
        "C", "C♯", "D", "D♯", "E", "F", "F♯", "G", "G♯", "A", "A♯", "B",
    ];
    let key = midi as usize;
    format!("{}{}", NAMES[key % 12], (key / 12) as i64 - 2)
}
