//! The requests that have a `SEQ`, each with the arguments that it must have.

use rosc::{OscMessage, OscType};

use super::controls::Address;
use super::things::List;
use super::values::Fade;
use super::wire::Failure;

pub enum Request {
    /// A job on the thing with that handle.
    Job(i32, Job),
    Set(Address, f64, Option<Fade>),
    Get(Address),
    Listen(Address),
    Unlisten(Address),
    Borrow {
        parameter: i32,
        strip: i32,
    },
    Try(Vec<f64>),
    Return,
    Fire(i32),
    Events(bool),
}

pub enum Job {
    /// A list that does not exist fails only when the job has its turn.
    List(Result<List, Failure>),
    Raws,
    Readings,
    Texts(Vec<f64>),
}

impl Request {
    pub fn read(message: &OscMessage) -> Result<Self, Failure> {
        use OscType::{Int, String};
        let after_seq = message.args.get(1..).unwrap_or_default();
        Ok(match (message.addr.as_str(), after_seq) {
            ("/list", [Int(handle), String(what)]) => Self::Job(*handle, Job::List(list(what))),
            ("/describe", &[Int(handle)]) => Self::Job(handle, Job::List(Ok(List::Parameters))),
            ("/raws", &[Int(handle)]) => Self::Job(handle, Job::Raws),
            ("/readings", &[Int(handle)]) => Self::Job(handle, Job::Readings),
            ("/texts", [Int(handle), raws @ ..]) => Self::Job(*handle, Job::Texts(numbers(raws)?)),
            ("/set", [Int(handle), Int(control), raw]) => {
                Self::Set([*handle, *control], number(raw)?, None)
            }
            (
                "/glide",
                [
                    Int(handle),
                    Int(control),
                    raw,
                    Int(first),
                    slack,
                    start @ ..,
                ],
            ) if start.len() <= 1 => {
                let fade = Fade {
                    first_seq: *first,
                    slack: number(slack)?,
                    start: numbers(start)?.pop(),
                };
                Self::Set([*handle, *control], number(raw)?, Some(fade))
            }
            ("/get", &[Int(handle), Int(control)]) => Self::Get([handle, control]),
            ("/listen", &[Int(handle), Int(control)]) => Self::Listen([handle, control]),
            ("/unlisten", &[Int(handle), Int(control)]) => Self::Unlisten([handle, control]),
            ("/borrow", &[Int(parameter), Int(strip)]) => Self::Borrow { parameter, strip },
            ("/try", raws) => Self::Try(numbers(raws)?),
            ("/fire", &[Int(scene)]) => Self::Fire(scene),
            ("/return", []) => Self::Return,
            ("/events", &[Int(is_on)]) => Self::Events(is_on != 0),
            _ => return Err(Failure::Error),
        })
    }
}

fn list(what: &str) -> Result<List, Failure> {
    Ok(match what {
        "tracks" => List::Tracks,
        "others" => List::Others,
        "scenes" => List::Scenes,
        "devices" => List::Devices,
        "chains" => List::Chains,
        "selected_track" => List::SelectedTrack,
        "selected_device" => List::SelectedDevice,
        "selected_parameter" => List::SelectedParameter,
        _ if what.starts_with("selected_") => return Err(Failure::Error),
        _ => return Err(Failure::Gone),
    })
}

fn number(arg: &OscType) -> Result<f64, Failure> {
    match *arg {
        OscType::Int(number) => Ok(number.into()),
        OscType::Float(number) => Ok(number.into()),
        _ => Err(Failure::Error),
    }
}

fn numbers(args: &[OscType]) -> Result<Vec<f64>, Failure> {
    args.iter().map(number).collect()
}
