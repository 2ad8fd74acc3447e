//! Judges a write by the text that Live shows after it. If the text misses the goal, the reading is
//! added to the profile and a better raw value is tried, until the goal is hit or nothing nearer
//! exists.

use std::time::{Duration, Instant};

use crate::config::Mode;
use crate::context::{Blocked, Context, Mark, NEXT_TURN, Ticket};
use crate::curve::{Aim, Curve, Point, Reach, insert_point};
use crate::engine::request::Request;
use crate::engine::values::Target;
use crate::live::{DeviceParameter, Landing, Reading};
use crate::profile::Calibration;
use crate::units::exact_key;

/// How long to wait after a write before a text that misses is believed, if nothing is known of how
/// late that text comes.
const SETTLING: Duration = Duration::from_millis(800);
const MAX_MISSES: u8 = 12;
const NEAREST: Verdict = Verdict::Inexact("that is the nearest value it can take");

/// A request that needs a parameter's profile, with what the writer knows of that parameter.
pub struct ProfileNeed<'a> {
    pub request: &'a Request,
    pub parameter: &'a DeviceParameter,
    /// The time and the mark of the last write to the parameter.
    pub last_write: Option<Instant>,
    pub last_mark: Option<Mark>,
    pub is_being_written: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    /// Live shows what was asked for, or the end of the range that it was clamped to.
    Landed,
    /// The value misses for this reason, and is left as it is.
    Inexact(&'static str),
    /// The value misses for this reason, and nothing more can be tried. It is put back if possible.
    Failed(&'static str),
    /// The text may still be that of the value before, so it is to be read again at this time.
    ReadAgain(Instant),
    /// This raw value is to be written next.
    Correct(Aim),
    /// The profile is wrong, so the parameter is swept and the set done anew.
    Recalibrate,
}

/// The search for the raw value of one set.
#[derive(Default)]
pub struct Correction {
    /// The ticket of the set, and whether it is a rewrite.
    set: (Ticket, bool),
    misses: u8,
    /// A key of the last text that missed, to see whether it stays the same.
    last_text: Option<u64>,
    /// The text was seen to follow the value at once.
    is_prompt: bool,
    /// The known reading on the other side of the goal has been checked once more.
    has_looked_across: bool,
}

impl Correction {
    /// Starts afresh if this is another set than the last.
    pub fn begin(&mut self, request: &Request, is_prompt: bool) {
        let set = (request.ticket, request.is_rewrite());
        if self.set != set {
            *self = Self {
                set,
                is_prompt,
                ..Self::default()
            };
        }
    }

    /// Returns the verdict, and the profile with this reading added if that is worth keeping. A
    /// reading is only learned from once `validate` has found the parameter still in its place.
    pub fn judge(
        &mut self,
        cx: &mut Context,
        need: &ProfileNeed,
        (target, landing): (&Target, &Landing),
        calibration: &Calibration,
        mode: Mode,
        validate: impl FnOnce(&mut Context) -> Result<(), Blocked>,
    ) -> Result<(Verdict, Option<Calibration>), Blocked> {
        let curve = calibration.curve();
        let Reading { raw, text } = landing.reading;
        let is_shown = curve.shows(target.goal, &text);
        let is_known = curve.has_read(raw, &text);
        let off_target = if target.aim.reach == Reach::Clamped && self.misses == 0 {
            Verdict::Landed
        } else {
            NEAREST
        };
        if is_shown && (self.misses == 0 || is_known) {
            return Ok((Verdict::Landed, None));
        }
        if !is_shown && is_known && target.aim.reach != Reach::Exact {
            return Ok((off_target, None));
        }
        if !is_shown && !self.has_settled(cx.now(), need, landing, calibration) {
            return Ok((Verdict::ReadAgain(cx.now() + NEXT_TURN), None));
        }
        validate(cx)?;
        let is_contradicted = !is_shown && curve.is_contradicted_by(raw, &text);
        // A wrong profile or a guess cannot be mended by adding one reading.
        if is_contradicted || calibration.guess {
            let verdict = match mode {
                _ if is_shown => Verdict::Landed,
                _ if !is_contradicted && target.aim.reach != Reach::Exact => off_target,
                Mode::Off if calibration.guess => {
                    Verdict::Inexact("the profile is off, and mode = \"off\" forbids a new sweep")
                }
                Mode::ThreePoint if calibration.guess => {
                    Verdict::Inexact("three points do not describe this curve; use mode = \"auto\"")
                }
                _ if need.request.is_rewrite() => {
                    Verdict::Failed("its text does not keep to one curve")
                }
                _ => Verdict::Recalibrate,
            };
            return Ok((verdict, None));
        }
        let mut points = calibration.points.clone();
        let range = calibration.range;
        insert_point(
            &mut points,
            Point(raw.max(range.min).min(range.max), text.as_str().into()),
        );
        let improved = calibration.with_points(points);
        let verdict = if is_shown {
            Verdict::Landed
        } else {
            self.aim_again(improved.curve(), target, landing.reading)
        };
        Ok((verdict, Some(improved)))
    }

    /// Whether a text that misses can be believed.
    fn has_settled(
        &mut self,
        now: Instant,
        need: &ProfileNeed,
        landing: &Landing,
        calibration: &Calibration,
    ) -> bool {
        let key = exact_key(&landing.reading.text);
        let is_repeated = self.last_text.replace(key) == Some(key);
        let lag = Duration::from_millis(calibration.lag_ms.into());
        self.is_prompt |= landing.text_followed && lag.is_zero() && !landing.is_doubtful;
        let settling = if lag.is_zero() {
            SETTLING
        } else {
            2 * lag + 2 * NEXT_TURN
        };
        let has_had_time = need.last_write.is_some_and(|at| now - at >= settling);
        self.is_prompt && !landing.is_doubtful || is_repeated && (self.is_prompt || has_had_time)
    }

    /// Chooses the next raw value after a miss, on a curve that includes the reading that missed.
    fn aim_again(&mut self, curve: &Curve, target: &Target, missed: Reading) -> Verdict {
        self.misses += 1;
        self.last_text = None;
        let nearest = || {
            curve.nearest(target.goal).map(|raw| Aim {
                raw,
                reach: Reach::Nearest,
            })
        };
        // Live may round the raw value, so the same write would only give the same text.
        let repeats =
            |aim: &Aim| aim.raw == target.aim.raw || curve.has_read(aim.raw, &missed.text);
        let aim = curve
            .aim(target.goal, self.misses)
            .filter(|_| self.misses < MAX_MISSES);
        let mut aim = aim
            .filter(|aim| aim.reach != Reach::Exact || !repeats(aim))
            .or_else(nearest);
        // If a long search closes in on one of the profile's readings without reaching the goal,
        // that reading may be wrong. So its raw value is written and read once more.
        let gives_up = aim.is_none_or(|aim| aim.reach != Reach::Exact);
        if gives_up
            && self.misses > 2
            && !self.has_looked_across
            && let Some(raw) = curve.across(target.goal, missed.raw)
        {
            aim = Some(Aim {
                raw,
                reach: Reach::Exact,
            });
            self.has_looked_across = true;
        }
        // The value has turned out to lie beyond an end that had not been read.
        let is_clamped = |aim: Aim| aim.reach == Reach::Clamped && repeats(&aim);
        if target.aim.reach == Reach::Clamped && aim.is_some_and(is_clamped) {
            return Verdict::Landed;
        }
        aim.filter(|aim| !repeats(aim) && self.misses <= MAX_MISSES + 1)
            .map_or(NEAREST, Verdict::Correct)
    }
}
