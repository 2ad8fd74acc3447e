//! Laws between a position 0..1 and a value, each beside its inverse.

/// A way of measuring values in which some family of laws is a straight line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Space {
    Linear,
    Log,
    /// Decibels as amplitude.
    Amplitude,
    Reciprocal,
    CubeRoot,
}

impl Space {
    pub fn forward(self, value: f64) -> f64 {
        match self {
            Self::Linear => value,
            Self::Log => value.ln(),
            Self::Amplitude => (value * std::f64::consts::LN_10 / 20.0).exp(),
            Self::Reciprocal if value > 0.0 => value.recip(),
            Self::Reciprocal => f64::NAN,
            Self::CubeRoot => value.cbrt(),
        }
    }

    fn inverse(self, level: f64) -> f64 {
        match self {
            Self::Linear => level,
            Self::Log => level.exp(),
            Self::Amplitude => 20.0 * level.max(0.0).log10(),
            Self::Reciprocal => level.max(0.0).recip(),
            Self::CubeRoot => level.powi(3),
        }
    }
}

/// A bend of the position, with one constant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Warp {
    None,
    Power(f64),
    /// A power counted from the top.
    PowerFromTop(f64),
    /// A power counted both ways from the middle.
    PowerFromMiddle(f64),
    Exponential(f64),
}

fn signed_power(base: f64, exponent: f64) -> f64 {
    base.abs().powf(exponent).copysign(base)
}

impl Warp {
    pub fn forward(self, position: f64) -> f64 {
        match self {
            Self::None => position,
            Self::Power(p) => signed_power(position, p),
            Self::PowerFromTop(p) => signed_power(position - 1.0, p),
            Self::PowerFromMiddle(p) => signed_power(2.0 * position - 1.0, p),
            Self::Exponential(k) => (k * position).exp(),
        }
    }

    fn inverse(self, bent: f64) -> f64 {
        match self {
            Self::None => bent,
            Self::Power(p) => signed_power(bent, p.recip()),
            Self::PowerFromTop(p) => signed_power(bent, p.recip()) + 1.0,
            Self::PowerFromMiddle(p) => (signed_power(bent, p.recip()) + 1.0) / 2.0,
            Self::Exponential(k) => bent.ln() / k,
        }
    }
}

/// `space(value) = a + b·u + c·u²`, where `u = warp(position) - origin`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Law {
    pub space: Space,
    pub warp: Warp,
    pub origin: f64,
    pub terms: [f64; 3],
}

impl Law {
    /// The skewed power through the values at 0, 0.5 and 1.
    pub fn through_three(low: f64, middle: f64, high: f64) -> Option<Self> {
        let skew = ((middle - low) / (high - low)).ln() / 0.5f64.ln();
        (skew.is_finite() && skew > 0.0).then_some(Self {
            space: Space::Linear,
            warp: Warp::Power(skew),
            origin: 0.0,
            terms: [low, high - low, 0.0],
        })
    }

    pub fn value(&self, position: f64) -> f64 {
        let [a, b, c] = self.terms;
        let u = self.warp.forward(position) - self.origin;
        self.space.inverse(a + u * (b + c * u))
    }

    /// NaN where the law never reaches the value.
    pub fn position(&self, value: f64) -> f64 {
        let [a, b, c] = self.terms;
        let rise = self.space.forward(value) - a;
        let u = 2.0 * rise / (b + (b * b + 4.0 * c * rise).sqrt().copysign(b));
        self.warp.inverse(u + self.origin)
    }

    pub fn name(&self) -> &'static str {
        match (self.space, self.warp) {
            (Space::Linear, Warp::None) => "linear",
            (Space::Log, _) => "log",
            (Space::Amplitude, _) => "amplitude",
            (Space::Reciprocal, _) => "reciprocal",
            (Space::CubeRoot, _) => "cube",
            (_, Warp::Exponential(_)) => "exponential",
            _ => "power",
        }
    }
}
