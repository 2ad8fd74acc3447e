//! Reads what the proxy says to a client. `protocol::Reply` writes the same messages.

use std::collections::HashMap;
use std::fmt;

use serde::Serialize;

use crate::osc::Arg::{self, Float, Int, Str};
use crate::osc::Message;
use crate::protocol::{
    Action, Address, Check, ErrorCode, Finding, Folders, Overheard, Place, Subject,
};
use crate::source::Severity;

/// One message from the proxy. A `Vec<Place>` holds the words of the request that it answers.
#[derive(Clone, Debug, PartialEq)]
pub enum Reply {
    Listed(Vec<Place>, Row),
    /// One of Live's scenes, with its index as its place.
    Scene(Row),
    Described(Vec<Place>, Description),
    Inspected(Vec<Place>, Inspection),
    Calibrated(Vec<Place>, Calibrated),
    Value(Subject, Vec<Place>, Value),
    /// With the number of its check.
    Finding(i32, Finding),
    /// The check with this number is over, and has sent so many findings.
    Checked {
        number: i32,
        findings: usize,
    },
    CurrentSnapshot(String),

    /// A snapshot has been written, with so many values.
    Saved {
        name: String,
        values: usize,
    },
    /// The name of one snapshot in the list of them.
    Snapshot(String),
    Stats(HashMap<String, f64>),
    Overheard(Overheard),
    Folders(Folders),
    Complaint(Complaint),
    Pong,
    Synced,
    /// Anything else, such as an answer from Live itself, with its address.
    Other(String),
}

/// One track, chain, device, parameter or scene of a list.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub place: Place,
    pub name: String,
}

/// What a parameter of a device can be set to.
#[derive(Clone, Debug, PartialEq)]
pub struct Description {
    pub index: usize,
    pub name: String,
    pub unit: String,
    pub extent: Extent,
    pub is_calibrated: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Extent {
    Choices {
        choices: Vec<String>,
    },
    /// In the control's unit, with -1000 for silence and 1e9 for any other infinity.
    Measured {
        min: f32,
        max: f32,
    },
    /// Only a sweep would tell more.
    Raw {
        raw_min: f32,
        raw_max: f32,
    },
}

/// Where a parameter of a device is, as far as that is known without a sweep.
#[derive(Clone, Debug, PartialEq)]
pub struct Inspection {
    pub index: usize,
    pub name: String,
    /// How many positions it has, or 0 if it moves smoothly.
    pub steps: usize,
    /// From 0 to 1 of the raw range.
    pub norm: f32,
    pub is_calibrated: bool,
    /// `None` if no curve is known, or the curve gives no real unit.
    pub standing: Option<Standing>,
}

/// A parameter's value in real units, and what it can be set to.
#[derive(Clone, Debug, PartialEq)]
pub enum Standing {
    Number {
        unit: String,
        value: f32,
        min: f32,
        max: f32,
    },
    Choice {
        text: String,
        choices: Vec<String>,
    },
}

/// A parameter that has been measured, and the kind of curve that fits it.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Calibrated {
    pub name: String,
    pub model: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Value {
    pub number: f32,
    pub unit: String,
    /// As Live shows it, with any spaces around it.
    pub text: String,
}

/// A `/unit/error` or a `/unit/warning`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Complaint {
    pub severity: Severity,
    /// The address of the message that it is about.
    #[serde(skip)]
    pub address: String,
    /// It is kept as text, because a newer proxy may have codes that this program does not know.
    pub code: String,
    pub message: String,
}

/// A value that comes on an address with the names in it, such as `/unit/track/Bass/volume`.
#[derive(Debug, PartialEq)]
pub struct Feedback<'a> {
    pub address: &'a str,
    pub value: Arg<'a>,
}

fn places(words: &[Arg]) -> Vec<Place> {
    words.iter().copied().map(Place::of_word).collect()
}

fn texts(args: &[Arg]) -> Vec<String> {
    let texts = args.iter().filter_map(|arg| arg.text());
    texts.map(String::from).collect()
}

impl Reply {
    /// Reads one message, which must have been taken out of any bundle.
    pub fn parse(bytes: &[u8]) -> Self {
        let Ok(message) = Message::parse(bytes) else {
            return Self::Other(String::new());
        };
        Self::typed(&message).unwrap_or_else(|| Self::Other(message.address.into()))
    }

    fn typed(message: &Message) -> Option<Self> {
        let args = Vec::from_iter(message.args());
        Some(match (message.address, &args[..]) {
            ("/unit/list", &[ref owner @ .., place, Str(name)]) => {
                let place = Place::of_word(place);
                let name = name.into();
                Self::Listed(places(owner), Row { place, name })
            }
            ("/unit/scene/list", &[index @ Int(_), Str(name)]) => Self::Scene(Row {
                place: Place::of_word(index),
                name: name.into(),
            }),
            ("/unit/device/describe", _) => {
                let (device, rest) = args.split_at_checked(2)?;
                Self::Described(places(device), Description::parse(rest)?)
            }
            ("/unit/device/inspect", _) => {
                // The words name a device or one parameter. The index and the name come next.
                let is_of_device = args.get(3)?.text().is_some();
                let (words, rest) = args.split_at(if is_of_device { 2 } else { 3 });
                Self::Inspected(places(words), Inspection::parse(rest)?)
            }
            ("/unit/device/calibrated", &[ref device @ .., Str(name), Str(model)]) => {
                let (name, model) = (name.into(), model.into());
                Self::Calibrated(places(device), Calibrated { name, model })
            }
            (Finding::ADDRESS, _) => {
                let (number, finding) = Finding::parse(message)?;
                Self::Finding(number, finding)
            }
            (Check::DONE, &[Int(number), Int(findings)]) => Self::Checked {
                number,
                findings: findings.try_into().ok()?,
            },
            ("/unit/snapshot/current", &[Str(name)]) => Self::CurrentSnapshot(name.into()),

            ("/unit/snapshot/saved", &[Str(name), Int(values)]) => Self::Saved {
                name: name.into(),
                values: values.try_into().ok()?,
            },
            ("/unit/snapshot/list", &[Str(name)]) => Self::Snapshot(name.into()),
            ("/unit/stats", _) => {
                let stat = |pair: &[Arg]| Some((pair[0].text()?.into(), pair[1].number()?));
                Self::Stats(args.chunks_exact(2).filter_map(stat).collect())
            }
            ("/unit/error", _) => Self::Complaint(Complaint::parse(Severity::Error, &args)),
            ("/unit/warning", _) => Self::Complaint(Complaint::parse(Severity::Warning, &args)),
            (Folders::ADDRESS, _) => Self::Folders(Folders::parse(&args)?),
            (Overheard::ADDRESS, _) => Self::Overheard(Overheard::parse(&args)?),
            ("/unit/pong", _) => Self::Pong,
            ("/unit/synced", _) => Self::Synced,
            (address, &[ref names @ .., number, Str(unit), Str(text)]) => {
                let Address::Verb(Action::Get, subject) = Address::parse(address)? else {
                    return None;
                };
                let value = Value {
                    number: number.number()? as f32,
                    unit: unit.into(),
                    text: text.into(),
                };
                Self::Value(subject, places(names), value)
            }
            _ => return None,
        })
    }
}

impl Description {
    fn parse(args: &[Arg]) -> Option<Self> {
        let [
            Int(index),
            Str(name),
            Str(unit),
            ref extent @ ..,
            Int(calibrated),
        ] = *args
        else {
            return None;
        };
        let is_calibrated = calibrated != 0;
        let extent = match *extent {
            [Float(min), Float(max)] if is_calibrated => Extent::Measured { min, max },
            [Float(raw_min), Float(raw_max)] => Extent::Raw { raw_min, raw_max },
            _ => Extent::Choices {
                choices: texts(extent),
            },
        };
        Some(Self {
            index: index.try_into().ok()?,
            name: name.into(),
            unit: unit.into(),
            extent,
            is_calibrated,
        })
    }
}

impl Inspection {
    fn parse(args: &[Arg]) -> Option<Self> {
        let [
            Int(index),
            Str(name),
            Int(steps),
            Float(norm),
            Int(calibrated),
            ref rest @ ..,
        ] = *args
        else {
            return None;
        };
        let standing = match *rest {
            [Str(unit), Float(value), Float(min), Float(max)] => Some(Standing::Number {
                unit: unit.into(),
                value,
                min,
                max,
            }),
            [Str(text), ref choices @ ..] => Some(Standing::Choice {
                text: text.into(),
                choices: texts(choices),
            }),
            _ => None,
        };
        Some(Self {
            index: index.try_into().ok()?,
            name: name.into(),
            steps: steps.try_into().ok()?,
            norm,
            is_calibrated: calibrated != 0,
            standing,
        })
    }
}

impl Complaint {
    fn parse(severity: Severity, args: &[Arg]) -> Self {
        let text = |at: usize| args.get(at).and_then(|arg| arg.text()).unwrap_or_default();
        Self {
            severity,
            address: text(0).into(),
            code: text(1).into(),
            message: text(2).into(),
        }
    }

    /// The address and the message of a complaint of which only the first bytes may be there, as
    /// in the proxy's log of traffic. A message that is cut short ends in `…`.
    pub fn address_and_message(start: &[u8]) -> (String, String) {
        let strings = start.split(|&byte| byte == 0).filter(|it| !it.is_empty());
        // Its own address and its type tags come before the arguments.
        let args = Vec::from_iter(strings.skip(2).map(String::from_utf8_lossy));
        let text = |at: usize| args.get(at).map_or(String::new(), ToString::to_string);
        let cut = if start.last() == Some(&0) { "" } else { "…" };
        (text(0), text(2) + cut)
    }

    /// Which step of a `request::cue` it is about, counting from 0.
    pub fn step(&self) -> usize {
        self.address.len() - self.address.trim_end_matches('/').len()
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// `None` for a warning, and for a code that this program does not know.
    pub fn error_code(&self) -> Option<ErrorCode> {
        ErrorCode::named(&self.code).filter(|_| self.is_error())
    }
}

impl fmt::Display for Complaint {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} ({})", self.message, self.code)
    }
}

impl<'a> Feedback<'a> {
    /// `None` for any other message. It borrows, since every move of a fader comes this way.
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let message = Message::parse(bytes).ok()?;
        let Address::Path(_) = Address::parse(message.address)? else {
            return None;
        };
        Some(Self {
            address: message.address,
            value: message.arg(0)?,
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::osc::encode;
    use crate::protocol::{self, Reply as Written, Verdict, WarningCode, encode_value};
    use crate::units::Unit;

    /// The replies are written by the proxy's own code, so that the two sides cannot drift apart.
    fn read(written: Written) -> Reply {
        Reply::parse(&written.encode())
    }

    fn off_and_on() -> Vec<String> {
        vec!["Off".into(), "On".into()]
    }

    #[test]
    fn a_description_has_choices_a_measured_range_or_a_raw_one() {
        let extent_of = |extent, is_calibrated| {
            let reply = read(Written::Described {
                names: &[Str("@A"), Int(0)],
                index: 3,
                name: "Gain",
                unit: "dB",
                extent,
                is_calibrated,
            });
            let Reply::Described(device, description) = reply else {
                panic!("{reply:?}");
            };
            assert_eq!(device, [Place::Path("@A".into()), Place::at(0)]);
            assert_eq!(
                (description.index, &*description.name, &*description.unit),
                (3, "Gain", "dB")
            );
            description.extent
        };
        let range = || protocol::Extent::Range(-1.0, 6.0);
        assert_eq!(
            extent_of(range(), true),
            Extent::Measured {
                min: -1.0,
                max: 6.0
            }
        );
        assert_eq!(
            extent_of(range(), false),
            Extent::Raw {
                raw_min: -1.0,
                raw_max: 6.0
            }
        );
        let choices = off_and_on();
        assert_eq!(
            extent_of(protocol::Extent::Choices(&choices), true),
            Extent::Choices {
                choices: off_and_on()
            }
        );
    }

    #[test]
    fn an_inspection_answers_for_a_device_or_for_one_parameter() {
        let choices = off_and_on();
        let inspect = |names: &[Arg], standing| {
            let reply = read(Written::Inspected {
                names,
                index: 4,
                name: "Cutoff",
                steps: 0,
                norm: 0.5,
                is_calibrated: true,
                standing,
            });
            let Reply::Inspected(words, inspection) = reply else {
                panic!("{reply:?}");
            };
            assert_eq!(words, places(names));
            assert_eq!(
                (inspection.index, &*inspection.name, inspection.norm),
                (4, "Cutoff", 0.5)
            );
            inspection.standing
        };
        assert_eq!(inspect(&[Int(1), Int(0)], None), None);
        let number = protocol::Standing::Number {
            unit: Unit::Hertz,
            value: 440.0,
            extent: (20.0, 900.0),
        };
        assert_eq!(
            inspect(&[Int(1), Int(0), Int(4)], Some(number)),
            Some(Standing::Number {
                unit: "Hz".into(),
                value: 440.0,
                min: 20.0,
                max: 900.0
            })
        );
        let choice = protocol::Standing::Choice {
            text: "On",
            choices: &choices,
        };
        assert_eq!(
            inspect(&["Bass", "EQ", "Cutoff"].map(Str), Some(choice)),
            Some(Standing::Choice {
                text: "On".into(),
                choices: off_and_on()
            })
        );
    }

    #[test]
    fn a_value_says_whose_it_is() {
        let mut bytes = Vec::new();
        let shown = [Float(-6.0), Str("dB"), Str("-6.0 dB")];
        encode_value(&mut bytes, Subject::Send, &[Int(2), Int(1)], &shown);
        let value = Value {
            number: -6.0,
            unit: "dB".into(),
            text: "-6.0 dB".into(),
        };
        let names = vec![Place::at(2), Place::at(1)];
        assert_eq!(
            Reply::parse(&bytes),
            Reply::Value(Subject::Send, names, value)
        );
    }

    #[test]
    fn only_an_error_has_an_error_code() {
        let error = read(Written::Error {
            address: "/fader",
            error: &ErrorCode::Ambiguous.because("which one?"),
        });
        let warning = read(Written::Warning {
            address: "/fader",
            code: WarningCode::Ambiguous,
            message: "which one?",
        });
        let (Reply::Complaint(error), Reply::Complaint(warning)) = (error, warning) else {
            panic!("both are complaints");
        };
        assert_eq!(error.error_code(), Some(ErrorCode::Ambiguous));
        assert_eq!(warning.error_code(), None);
        assert_eq!(error.address, "/fader");
        assert_eq!(warning.to_string(), "which one? (ambiguous)");
    }

    #[test]
    fn the_short_replies_are_read() {
        assert_eq!(read(Written::Pong), Reply::Pong);
        assert_eq!(read(Written::Synced), Reply::Synced);
        assert_eq!(
            read(Written::Saved {
                name: "Verse",
                count: 12
            }),
            Reply::Saved {
                name: "Verse".into(),
                values: 12
            }
        );
        let stats = [("rules".to_owned(), 3.0), ("passed_p50_us".to_owned(), 1.5)];
        assert_eq!(read(Written::Stats(&stats)), Reply::Stats(stats.into()));
        let finding = Finding::new(Verdict::Clamped, "too loud");
        assert_eq!(Reply::parse(&finding.encode(7)), Reply::Finding(7, finding));
    }

    #[test]
    fn feedback_is_told_from_other_messages() {
        let address = "/unit/track/Bass/volume";
        let value = Float(-3.0);
        assert_eq!(
            Feedback::parse(&encode(address, &[value])),
            Some(Feedback { address, value })
        );
        assert_eq!(
            Feedback::parse(&encode("/unit/track/get/volume", &[value])),
            None
        );
    }

    proptest! {
        #[test]
        fn a_reply_with_the_wrong_arguments_is_of_no_known_kind(
            address in prop::sample::select(vec![
                "/unit/list", "/unit/device/describe", "/unit/device/inspect", "/unit/device/get",
                "/unit/device/calibrated", "/unit/finding", "/unit/snapshot/saved", "/live/test",
            ]),
            args in prop::collection::vec(prop::sample::select(vec![Int(-1), Int(2), Float(0.5)]), 0..9),
        ) {
            prop_assert_eq!(Reply::parse(&encode(address, &args)), Reply::Other(address.into()));
        }
    }
}
