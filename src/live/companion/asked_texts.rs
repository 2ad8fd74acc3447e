//! Remembers which plug-ins give the text of the value that they are asked about.
//!
//! Live can be asked for the text of any value of a parameter, without a write. Some plug-ins
//! *ignore the asked value*, and answer every such question with their present text. `AskedTexts`
//! finds that out from a round of answers. It promises that a first round whose texts are all the
//! same is never believed, and that the parameter is then swept by writing to it.

use crate::context::Set;
use crate::live::Texts;

/// With this many entries, all are forgotten. They are found out again at the next sweeps.
const MAX_ENTRIES: usize = 65_536;

/// A device goes by its `Device::key`, so what is learnt holds for every instance of a plug-in.
#[derive(Default)]
pub struct AskedTexts {
    /// The parameters that ignore the asked value, each as its device and its index.
    ignoring: Set<(u64, usize)>,
    /// The devices that have given different texts for different values of some parameter.
    heeding: Set<u64>,
}

impl AskedTexts {
    pub fn ignores_asked_value(&self, device: u64, index: usize) -> bool {
        self.ignoring.contains(&(device, index))
    }

    /// Whether the device has been seen to heed the asked value, and this parameter has not been
    /// seen to ignore it.
    pub fn heeds_asked_value(&self, device: u64, index: usize) -> bool {
        self.heeding.contains(&device) && !self.ignores_asked_value(device, index)
    }

    /// Learns from the answers to one round of questions, and says whether they can be believed.
    pub fn judge_round(
        &mut self,
        device: u64,
        index: usize,
        texts: &Texts,
        is_first: bool,
    ) -> bool {
        if self.ignoring.len() + self.heeding.len() >= MAX_ENTRIES {
            *self = Self::default();
        }
        match texts {
            Texts::Read { points, .. } if points.iter().any(|point| point.1 != points[0].1) => {
                self.heeding.insert(device);
                true
            }
            // A later round looks closely at a small stretch, which may well have a single text.
            Texts::Read { .. } if !is_first && self.heeding.contains(&device) => true,
            Texts::Read { .. } | Texts::NeedSteps => {
                self.ignoring.insert((device, index));
                false
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::curve::Point;

    const SYNTH: u64 = 1;

    fn round(texts: [&str; 2]) -> Texts {
        Texts::Read {
            points: vec![Point(0.2, texts[0].into()), Point(0.8, texts[1].into())],
            rest: Vec::new(),
            are_named: true,
            has_gaps: false,
        }
    }

    #[test]
    fn a_first_round_with_a_single_text_rules_out_that_parameter_alone() {
        let mut asked = AskedTexts::default();
        assert!(asked.judge_round(SYNTH, 0, &round(["1 Hz", "9 Hz"]), true));
        assert!(!asked.judge_round(SYNTH, 1, &round(["5 Hz", "5 Hz"]), true));
        assert!(asked.heeds_asked_value(SYNTH, 0));
        assert!(asked.ignores_asked_value(SYNTH, 1));
    }

    #[test]
    fn a_later_round_may_have_a_single_text() {
        let mut asked = AskedTexts::default();
        assert!(asked.judge_round(SYNTH, 0, &round(["1 Hz", "9 Hz"]), true));
        assert!(asked.judge_round(SYNTH, 0, &round(["5 Hz", "5 Hz"]), false));
    }
}
