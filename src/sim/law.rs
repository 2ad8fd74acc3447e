//! The laws by which a knob's travel, 0..1, becomes the number that Live shows.

pub trait Law: Fn(f64) -> f64 + Send + Sync + 'static {}
impl<F: Fn(f64) -> f64 + Send + Sync + 'static> Law for F {}

fn between(from: f64, to: f64, share: f64) -> f64 {
    from + (to - from) * share
}

fn level(amplitude: f64) -> f64 {
    20.0 * amplitude.log10()
}

pub fn linear(from: f64, to: f64) -> impl Law {
    move |travel| between(from, to, travel)
}

pub fn power(from: f64, to: f64, exponent: f64) -> impl Law {
    move |travel: f64| between(from, to, travel.powf(exponent))
}

pub fn logarithmic(from: f64, to: f64) -> impl Law {
    move |travel| from * (to / from).powf(travel)
}

/// Even steps in the cube root.
pub fn cubic(from: f64, to: f64) -> impl Law {
    move |travel| between(from.cbrt(), to.cbrt(), travel).powi(3)
}

/// Even steps in the reciprocal; `to` may be infinite.
pub fn reciprocal(from: f64, to: f64) -> impl Law {
    move |travel| between(from.recip(), to.recip(), travel).recip()
}

/// Even steps in amplitude, shown in dB.
pub fn amplitude(from: f64, to: f64) -> impl Law {
    move |travel| level(between(from, to, travel))
}

/// Straight lines between evenly spaced marks. From a mark of -inf dB the amplitude rises evenly.
pub fn piecewise<const N: usize>(marks: [f64; N]) -> impl Law {
    move |travel: f64| {
        let along = travel * (N - 1) as f64;
        let segment = (along as usize).min(N - 2);
        let from = marks[segment];
        let to = marks[segment + 1];
        let share = along - segment as f64;
        if from.is_finite() {
            between(from, to, share)
        } else {
            to + level(share)
        }
    }
}

pub fn volume() -> impl Law {
    fader(6.0, [-66.4, -63.373])
}

pub fn send() -> impl Law {
    fader(0.0, [-69.4, -68.373])
}

pub fn sidechain_gain() -> impl Law {
    fader(24.0, [-57.4, -48.373])
}

/// A table of amplitudes at each hundredth of the travel. The entries at 0.01 and 0.02 follow no
/// formula, and the table starts at -70 dB although the very bottom is silent.
fn fader(top: f64, lowest: [f64; 2]) -> impl Law {
    let amplitudes: [f64; 101] = std::array::from_fn(|entry| {
        let hundredths = entry as f64;
        let decibels = match entry {
            0 => -70.0,
            1 | 2 => lowest[entry - 1],
            3..40 => top - 72.8 + hundredths * (2.02 - 0.02 * hundredths),
            _ => top - 0.4 * (100.0 - hundredths),
        };
        10f64.powf(decibels / 20.0)
    });
    let interpolated = piecewise(amplitudes);
    move |travel| {
        if travel > 0.0 {
            level(interpolated(travel))
        } else {
            f64::NEG_INFINITY
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn faders_meet_levels_measured_in_live() {
        let volume = volume();
        let send = send();
        for (computed, measured) in [
            (volume(0.001), -69.565),
            (volume(0.0075), -67.17),
            (volume(0.03), -60.92),
            (volume(0.2), -34.4),
            (volume(0.85), 0.0),
            (volume(1.0), 6.0),
            (send(0.015), -68.871),
            (send(0.025), -67.616),
            (send(0.5), -20.0),
        ] {
            assert!((computed - measured).abs() < 0.001, "{computed} {measured}");
        }
        assert_eq!(volume(0.0), f64::NEG_INFINITY);
    }
}
