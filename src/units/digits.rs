//! One number, as any locale writes it.

use arrayvec::ArrayString;

use super::letters::{MINUS, split_digits, starts_with_digit, strip_prefix_any_case};
use super::unit::Scale;

/// A number and the size of its last digit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Digits {
    pub value: f64,
    pub step: f64,
}

impl Digits {
    pub(super) fn times(self, factor: f64) -> Self {
        Self {
            value: self.value * factor,
            step: self.step * factor.abs(),
        }
    }

    /// `None` for zero.
    pub(super) fn reciprocal(self) -> Option<Self> {
        let value = self.value.recip();
        let step = self.step * value * value;
        step.is_finite().then_some(Self { value, step })
    }

    pub(super) fn is_whole(self) -> bool {
        self.step == 1.0
    }
}

/// The mark that groups thousands where one text cannot tell: in `1,250`, `1.250` or `1 250`.
pub(super) type Thousands = Option<char>;

/// These never mark anything but thousands.
const GROUP_MARKS: [char; 5] = ['\'', '’', '\u{a0}', '\u{202f}', '\u{2009}'];

fn starts_with_decimals(text: &str) -> bool {
    text.strip_prefix(['.', ',']).is_some_and(starts_with_digit)
}

fn infinity(text: &str) -> Option<&str> {
    // Microsoft's C library prints 1.#INF00, and rounds that like a number.
    let rounded = ["1.#INF", "1.#IO", "1.#J", "1.$"];
    if let Some(rest) = rounded.iter().find_map(|word| text.strip_prefix(word)) {
        return Some(rest.trim_start_matches('0'));
    }
    let spellings = ["infinity", "infinite", "inf.", "inf", "∞", "oo"];
    let rest = spellings
        .iter()
        .find_map(|word| strip_prefix_any_case(text, word))?;
    let glued = rest.split(|letter: char| !letter.is_alphabetic()).next()?;
    Scale::known(glued).is_some().then_some(rest)
}

/// Copies the whole part without its group marks, and gives what follows it.
fn whole_part<'a>(
    text: &'a str,
    thousands: Thousands,
    plain: &mut ArrayString<80>,
) -> Option<&'a str> {
    let (first, mut rest) = split_digits(text);
    plain.try_push_str(first).ok()?;
    if !matches!(first.as_bytes(), [b'1'..=b'9', more @ ..] if more.len() < 3) {
        return Some(rest);
    }
    let mut used = None;
    while let Some(mark) = rest.chars().next() {
        let (group, after) = split_digits(&rest[mark.len_utf8()..]);
        let goes_on = matches!(mark, '.' | ',') && starts_with_decimals(after);
        let groups = match used {
            Some(used) => used == mark,
            None => thousands == Some(mark) || GROUP_MARKS.contains(&mark) || goes_on,
        };
        // India writes 1,00,000.
        let is_lakh = mark == ',' && group.len() == 2 && goes_on && after.starts_with(',');
        if !groups || group.len() != 3 && !is_lakh {
            break;
        }
        plain.try_push_str(group).ok()?;
        used = Some(mark);
        rest = after;
    }
    Some(rest)
}

/// The `e-03` of `1.5e-03`, or the `k5` of `2k5`.
fn scaled(digits: Digits, rest: &str) -> Option<(Digits, &str)> {
    if let Some(tail) = rest.strip_prefix(['e', 'E']) {
        let after = split_digits(tail.strip_prefix(['+', '-']).unwrap_or(tail)).1;
        let power: i8 = tail[..tail.len() - after.len()].parse().ok()?;
        return Some((digits.times(10f64.powi(power.into())), after));
    }
    let (decimals, after) = split_digits(rest.strip_prefix(['k', 'K'])?);
    if !digits.is_whole() || decimals.len() > 3 {
        return None;
    }
    let step = 10f64.powi(3 - decimals.len() as i32);
    let value = digits.value * 1e3 + decimals.parse::<f64>().ok()? * step;
    Some((Digits { value, step }, after))
}

fn unsigned(text: &str, thousands: Thousands) -> Option<(Digits, &str)> {
    if let Some(rest) = infinity(text) {
        let value = f64::INFINITY;
        return Some((Digits { value, step: 0.0 }, rest));
    }
    let mut plain = ArrayString::<80>::new();
    let mut rest = whole_part(text, thousands, &mut plain)?;
    let mut step = 1.0;
    if starts_with_decimals(rest) {
        let (decimals, after) = split_digits(&rest[1..]);
        plain.try_push('.').ok()?;
        plain.try_push_str(decimals).ok()?;
        step = 10f64.powi(-(decimals.len() as i32));
        rest = after;
    }
    // Microsoft's C library prints NaN as 1.#QNAN, which is no number.
    let value = plain.parse().ok().filter(|_| !rest.starts_with(".#"))?;
    let digits = Digits { value, step };
    Some(scaled(digits, rest).unwrap_or((digits, rest)))
}

/// Reads the number at the start of `text`, and gives what follows it.
pub(super) fn leading_number(text: &str, thousands: Thousands) -> Option<(Digits, &str)> {
    let (sign, text) = match text.strip_prefix(MINUS) {
        Some(rest) => (-1.0, rest.trim_start()),
        None => (
            1.0,
            text.strip_prefix(['+', '±']).map_or(text, str::trim_start),
        ),
    };
    let (digits, rest) = unsigned(text, thousands)?;
    Some((digits.times(sign), rest))
}
