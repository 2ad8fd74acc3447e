use super::*;
use crate::engine::testing::{Fake, context, pass_millis, request};
use crate::engine::values::on_curve;

/// A calibrator, and a request that sets the fake's gain.
struct Bench {
    cx: Context<'static>,
    live: Live,
    calibrator: Calibrator,
    request: Request,
    gain: DeviceParameter,
}

fn need<'a>(request: &'a Request, parameter: &'a DeviceParameter) -> ProfileNeed<'a> {
    ProfileNeed {
        request,
        parameter,
        last_write: None,
        last_mark: None,
        is_being_written: false,
    }
}

impl Bench {
    fn new() -> Self {
        let mut cx = context();
        Self {
            live: Live::with_fake(&mut cx),
            calibrator: Calibrator::default(),
            request: request(&cx, 1),
            gain: Fake::gain(),
            cx,
        }
    }

    fn profile_for(&mut self, value: &str) -> Result<Arc<Calibration>, Blocked> {
        let need = need(&self.request, &self.gain);
        let requested = Requested::from_text(value).unwrap();
        self.calibrator
            .trusted_profile(&mut self.cx, &mut self.live, &need, &requested, false)
    }

    fn refusal_of(&mut self, value: &str) -> Option<ErrorCode> {
        match self.profile_for(value) {
            Err(Blocked::Refused(error)) => Some(error.code),
            _ => None,
        }
    }

    fn run_sweep(&mut self, is_still_wanted: bool) {
        assert_eq!(self.profile_for("3 dB").err(), Some(AWAITS_TURN));
        pass_millis(&mut self.cx, 1000);
        self.calibrator
            .advance(&mut self.cx, &mut self.live, |_| is_still_wanted);
    }

    /// The verdict if Live shows `text` after the write.
    fn judge(&mut self, text: &str) -> Result<Verdict, Blocked> {
        let profile = self.profile_for("3 dB").unwrap();
        let requested = Requested::from_text("3 dB").unwrap();
        let target = on_curve(profile.curve(), &requested, None, None).unwrap();
        let landing = Landing {
            reading: Reading::new(target.aim.raw, text),
            detail: Detail::Both,
            raw_before: None,
            text_followed: true,
            is_doubtful: false,
        };
        let need = need(&self.request, &self.gain);
        self.calibrator
            .judge(&mut self.cx, &mut self.live, &need, &target, &landing)
    }
}

#[test]
fn a_parameter_is_swept_once_and_its_profile_is_kept() {
    let mut bench = Bench::new();
    bench.run_sweep(true);
    pass_millis(&mut bench.cx, 5000);
    bench.request = request(&bench.cx, 2);
    let profile = bench.profile_for("6 dB").unwrap();
    assert_eq!(profile.curve().extent(), Some((0.0, 12.0)));
    assert_eq!(bench.live.fake().rounds, 1);
}

#[test]
fn a_sweep_that_nobody_waits_for_is_dropped() {
    let mut bench = Bench::new();
    bench.run_sweep(false);
    assert!(!bench.calibrator.is_sweeping());
    assert_eq!(bench.live.fake().rounds, 0);
    assert!(bench.calibrator.mode(&bench.gain).is_none());
}

#[test]
fn nothing_is_swept_with_the_mode_off() {
    let mut bench = Bench::new();
    bench.calibrator.configure(config::Calibration {
        mode: Mode::Off,
        ..Default::default()
    });
    assert_eq!(bench.refusal_of("3 dB"), Some(ErrorCode::Uncalibrated));
    assert!(!bench.calibrator.is_sweeping());
}

#[test]
fn a_value_in_the_wrong_unit_is_refused_without_a_sweep() {
    let mut bench = Bench::new();
    assert_eq!(bench.refusal_of("440 Hz"), Some(ErrorCode::WrongUnit));
    assert!(!bench.calibrator.is_sweeping());
}

#[test]
fn a_check_is_told_of_the_sweep_that_a_set_would_need() {
    let mut bench = Bench::new();
    bench.request.stage = RequestStage::CheckOnly;
    assert_eq!(bench.refusal_of("3 dB"), Some(ErrorCode::Uncalibrated));
    assert!(bench.calibrator.take_withheld_sweep() == Some(Depth::First));
    assert!(!bench.calibrator.is_sweeping());
}

#[test]
fn a_write_has_landed_if_live_shows_its_goal_and_another_curve_calls_for_a_new_sweep() {
    let mut bench = Bench::new();
    bench.run_sweep(true);
    assert_eq!(bench.judge("3.0 dB"), Ok(Verdict::Landed));
    assert_eq!(bench.judge("11.0 dB"), Ok(Verdict::Recalibrate));
}
