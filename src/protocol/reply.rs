//! What the proxy says to a client.

use arrayvec::ArrayVec;

use super::address::{Banked, Subject};
use super::command::MAX_WORDS;
use super::error::{ClientError, WarningCode};
use super::place::Place;
use crate::osc::{self, Arg, MAX_DATAGRAM};
use crate::units::Unit;

const MAX_MESSAGE_LETTERS: usize = 600;

/// What a parameter can be set to.
pub enum Extent<'a> {
    Choices(&'a [String]),
    Range(f32, f32),
}

/// Where a calibrated parameter is, and what it can be set to.
pub enum Standing<'a> {
    Choice {
        text: &'a str,
        choices: &'a [String],
    },
    Number {
        unit: Unit,
        value: f32,
        extent: (f32, f32),
    },
}

/// `names` are the words of the command that is answered. `address` is the one that it came on.
pub enum Reply<'a> {
    Pong,
    Synced,
    Bank(Banked, u16),
    Snapshot(&'a str),
    CurrentSnapshot(&'a str),
    Deleted(&'a str),
    Saved {
        name: &'a str,
        count: usize,
    },
    Scene {
        index: usize,
        name: &'a str,
    },
    Stats(&'a [(String, f64)]),
    Resync {
        missing: i64,
    },
    Error {
        address: &'a str,
        error: &'a ClientError,
    },
    Warning {
        address: &'a str,
        code: WarningCode,
        message: &'a str,
    },
    Listed {
        names: &'a [Arg<'a>],
        place: &'a Place,
        name: &'a str,
    },
    Described {
        names: &'a [Arg<'a>],
        index: usize,
        name: &'a str,
        unit: &'a str,
        extent: Extent<'a>,
        is_calibrated: bool,
    },
    Inspected {
        names: &'a [Arg<'a>],
        index: usize,
        name: &'a str,
        /// How many values a quantized parameter has, and otherwise 0.
        steps: usize,
        norm: f32,
        is_calibrated: bool,
        standing: Option<Standing<'a>>,
    },
    Calibrated {
        names: &'a [Arg<'a>],
        name: &'a str,
        model: &'a str,
    },
}

/// Words as replies may carry them: int32, float32 or string.
fn echo<'a>(words: &[Arg<'a>]) -> impl Iterator<Item = Arg<'a>> {
    words.iter().map(|&word| match word {
        Arg::Long(number) => Arg::Int(number as i32),
        Arg::Double(number) => Arg::Float(number as f32),
        Arg::Bool(on) => Arg::Int(on.into()),
        _ => word,
    })
}

fn shortened(message: &str) -> Arg<'_> {
    let end = message.char_indices().nth(MAX_MESSAGE_LETTERS);
    Arg::Str(end.map_or(message, |(end, _)| &message[..end]))
}

fn statistic((name, value): &(String, f64)) -> [Arg<'_>; 2] {
    let is_measure = ["_ms", "_us", "_share"]
        .iter()
        .any(|unit| name.ends_with(unit));
    match is_measure || *value > i32::MAX.into() {
        true => [Arg::Str(name), Arg::Float(*value as f32)],
        false => [Arg::Str(name), Arg::Int(*value as i32)],
    }
}

impl<'a> Extent<'a> {
    fn args(&self) -> Vec<Arg<'a>> {
        match *self {
            Self::Range(low, high) => vec![Arg::Float(low), Arg::Float(high)],
            Self::Choices(choices) => {
                let mut size = 0;
                let fitting = choices.iter().take_while(|choice| {
                    size += choice.len() + 5;
                    size <= MAX_DATAGRAM / 2
                });
                fitting.map(|choice| Arg::Str(choice)).collect()
            }
        }
    }
}

impl Reply<'_> {
    pub fn encode(&self) -> Vec<u8> {
        use Arg::{Int, Str};
        let (address, args): (_, Vec<Arg>) = match *self {
            Self::Pong => ("/unit/pong", Vec::new()),
            Self::Synced => ("/unit/synced", Vec::new()),
            Self::Bank(Banked::Tracks, offset) => {
                ("/unit/bank/get/tracks", vec![Int(offset.into())])
            }
            Self::Bank(Banked::Parameters, offset) => {
                ("/unit/bank/get/parameters", vec![Int(offset.into())])
            }
            Self::Snapshot(name) => ("/unit/snapshot/list", vec![Str(name)]),
            Self::CurrentSnapshot(name) => ("/unit/snapshot/current", vec![Str(name)]),
            Self::Deleted(name) => ("/unit/snapshot/deleted", vec![Str(name)]),
            Self::Saved { name, count } => {
                ("/unit/snapshot/saved", vec![Str(name), Int(count as i32)])
            }
            Self::Scene { index, name } => ("/unit/scene/list", vec![Int(index as i32), Str(name)]),
            Self::Stats(pairs) => ("/unit/stats", pairs.iter().flat_map(statistic).collect()),
            Self::Resync { missing } => ("/unit/observer/resync", vec![Int(missing as i32)]),
            Self::Error { address, error } => {
                let args = vec![
                    Str(address),
                    Str(error.code.name()),
                    shortened(&error.message),
                ];
                ("/unit/error", args)
            }
            Self::Warning {
                address,
                code,
                message,
            } => (
                "/unit/warning",
                vec![Str(address), Str(code.name()), shortened(message)],
            ),
            Self::Listed { names, place, name } => (
                "/unit/list",
                echo(names).chain([place.arg(), Str(name)]).collect(),
            ),
            Self::Described {
                names,
                index,
                name,
                unit,
                ref extent,
                is_calibrated,
            } => {
                let mut args: Vec<_> = echo(names).collect();
                args.extend([Int(index as i32), Str(name), Str(unit)]);
                args.extend(extent.args());
                args.push(Int(is_calibrated.into()));
                ("/unit/device/describe", args)
            }
            Self::Inspected {
                names,
                index,
                name,
                steps,
                norm,
                is_calibrated,
                ref standing,
            } => {
                let mut args: Vec<_> = echo(names).collect();
                args.extend([
                    Int(index as i32),
                    Str(name),
                    Int(steps as i32),
                    Arg::Float(norm),
                    Int(is_calibrated.into()),
                ]);
                match *standing {
                    Some(Standing::Choice { text, choices }) => {
                        args.push(Str(text));
                        args.extend(Extent::Choices(choices).args());
                    }
                    Some(Standing::Number {
                        ref unit,
                        value,
                        extent: (low, high),
                    }) => {
                        args.push(Str(unit.name()));
                        args.extend([value, low, high].map(Arg::Float));
                    }
                    None => {}
                }
                ("/unit/device/inspect", args)
            }
            Self::Calibrated { names, name, model } => {
                let args = echo(names).chain([Str(name), Str(model)]);
                ("/unit/device/calibrated", args.collect())
            }
        };
        osc::encode(address, &args)
    }
}

/// The answer to a `get`. Subscriptions send it at every change, so it allocates nothing.
pub fn encode_value(out: &mut Vec<u8>, subject: Subject, names: &[Arg], value: &[Arg]) {
    let args: ArrayVec<Arg, { MAX_WORDS + 3 }> = echo(names).chain(value.iter().copied()).collect();
    osc::encode_into(out, subject.getter(), &args);
}
