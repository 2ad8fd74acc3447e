//! Each request that a client makes: how it is spelt, and which of the replies answer it.
//!
//! The proxy repeats a request's words in its replies, so many requests can share one exchange.
//! Where a `Place` is asked for, a `Place::Path` may also hold a name.

use super::error::AskError;
use super::outline::{self, Entry};
use super::reply::{Calibrated, Description, Inspection, Reply, Value};
use crate::osc::{self, Arg};
use crate::protocol::{Action, Address, Check, Command, Finding, OWN_PING, Place, Subject};

type Pick<T> = Box<dyn Fn(&[Reply]) -> Result<T, AskError> + Send + Sync>;

/// A message whose answer is a `T`.
pub struct Request<T = ()> {
    pub message: Vec<u8>,
    pick: Pick<T>,
}

impl<T> Request<T> {
    fn new(
        message: Vec<u8>,
        pick: impl Fn(&[Reply]) -> Result<T, AskError> + Send + Sync + 'static,
    ) -> Self {
        let pick = Box::new(pick);
        Self { message, pick }
    }

    pub(super) fn answer_among(&self, replies: &[Reply]) -> Result<T, AskError> {
        (self.pick)(replies)
    }
}

/// A parameter of a device, or a control of a mixer or of the song.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub subject: Subject,
    /// As many as `Subject::depth` says.
    pub names: Vec<Place>,
}

impl Parameter {
    pub fn of_device(track_device_and_parameter: [Place; 3]) -> Self {
        Self {
            subject: Subject::Device,
            names: track_device_and_parameter.into(),
        }
    }

    /// Any control of a track or a chain, apart from its sends.
    pub fn of_mixer(track: &Place, subject: Subject) -> Self {
        let names = vec![track.clone()];
        Self { subject, names }
    }

    /// `Subject::Tempo` or `Subject::Playing`.
    pub fn of_song(subject: Subject) -> Self {
        let names = Vec::new();
        Self { subject, names }
    }

    pub fn send(track: &Place, index: usize) -> Self {
        Self {
            subject: Subject::Send,
            names: vec![track.clone(), Place::at(index)],
        }
    }

    /// The parameter that a check has found, by names that need no bank or selection.
    pub fn found_by(finding: &Finding) -> Option<Self> {
        let setter = osc::Message::parse(&finding.message).ok()?;
        let Address::Verb(_, subject) = Address::parse(setter.address)? else {
            return None;
        };
        let names = setter.args().take(subject.depth()).map(Place::of_word);
        let names = names.collect();
        Some(Self { subject, names })
    }

    /// `None` unless it is a send.
    pub fn send_letter(&self) -> Option<char> {
        match (self.subject, &self.names[..]) {
            (Subject::Send, [_track, send]) => ('A'..='Z').nth(send.index()?),
            _ => None,
        }
    }

    fn message(&self, action: Action, more: &[Arg]) -> Vec<u8> {
        let words = self
            .names
            .iter()
            .map(Place::arg)
            .chain(more.iter().copied());
        Command::about(action, self.subject, words).encode()
    }
}

fn about_devices(action: Action, words: &[Place]) -> Vec<u8> {
    Command::about(action, Subject::Device, words.iter().map(Place::arg)).encode()
}

/// For a message that has no answer, or whose reply is read as it comes.
fn plain(message: Vec<u8>) -> Request {
    Request::new(message, |_| Ok(()))
}

fn lost() -> AskError {
    AskError::Unavailable("a part of the list was lost; try again".into())
}

pub fn tracks() -> Request<Vec<Entry>> {
    list(&[])
}

/// The devices and chains of a track, at every depth.
pub fn contents(track: &Place) -> Request<Vec<Entry>> {
    list(std::slice::from_ref(track))
}

pub fn parameters(track: &Place, device: &Place) -> Request<Vec<Entry>> {
    list(&[track.clone(), device.clone()])
}

/// The tracks, the contents or the parameters, for an owner of no word, one word or two.
pub fn list(owner: &[Place]) -> Request<Vec<Entry>> {
    let owner = owner.to_vec();
    Request::new(about_devices(Action::List, &owner), move |replies| {
        let rows = Vec::from_iter(replies.iter().filter_map(|reply| match reply {
            Reply::Listed(words, row) if *words == owner => Some(row.clone()),
            _ => None,
        }));
        // After a gap, every later name would be taken for its neighbour's.
        let indices = rows.iter().filter_map(|row| row.place.index());
        if indices
            .enumerate()
            .any(|(expected, index)| index != expected)
        {
            return Err(lost());
        }
        Ok(outline::entries(&owner, rows))
    })
}

/// The names of Live's scenes, by their indices. A scene with no name has an empty one.
pub fn scenes() -> Request<Vec<String>> {
    Request::new(osc::encode("/unit/scene/list", &[]), |replies| {
        let mut names = Vec::new();
        for reply in replies {
            match reply {
                Reply::Scene(row) if row.place == Place::at(names.len()) => {
                    names.push(row.name.clone())
                }
                Reply::Scene(_) => return Err(lost()),
                _ => {}
            }
        }
        Ok(names)
    })
}

/// Launches the scene that has this name or index.
pub fn fire_scene(scene: &Place) -> Request {
    plain(osc::encode("/unit/scene/fire", &[scene.arg()]))
}

/// The parameters of a device, without any whose reply was lost.
pub fn describe(track: &Place, device: &Place) -> Request<Vec<Description>> {
    let device = [track.clone(), device.clone()];
    Request::new(about_devices(Action::Describe, &device), move |replies| {
        let own = replies.iter().filter_map(|reply| match reply {
            Reply::Described(words, description) if *words == device => Some(description.clone()),
            _ => None,
        });
        Ok(own.collect())
    })
}

/// The parameters of a device as far as the first whose reply was lost, or one parameter if a
/// third word names it.
pub fn inspect(words: &[Place]) -> Request<Vec<Inspection>> {
    let asked = words.to_vec();
    let is_of_device = words.len() == 2;
    Request::new(about_devices(Action::Inspect, words), move |replies| {
        let mut own = Vec::new();
        for reply in replies {
            if let Reply::Inspected(words, inspection) = reply
                && *words == asked
                && (!is_of_device || inspection.index == own.len())
            {
                own.push(inspection.clone());
            }
        }
        Ok(own)
    })
}

/// Measures a device, or one parameter if a third word names it.
pub fn calibrate(words: &[Place]) -> Request<Vec<Calibrated>> {
    let asked = words.to_vec();
    Request::new(about_devices(Action::Calibrate, words), move |replies| {
        let own = replies.iter().filter_map(|reply| match reply {
            Reply::Calibrated(device, done) if asked.starts_with(device) => Some(done.clone()),
            _ => None,
        });
        Ok(own.collect())
    })
}

/// The value in this unit, or else in the one that Live shows. It is `None` if none came.
pub fn get(parameter: &Parameter, unit: Option<&str>) -> Request<Option<Value>> {
    let message = parameter.message(Action::Get, unit.map(Arg::Str).as_slice());
    let Parameter { subject, names } = parameter.clone();
    Request::new(message, move |replies| {
        Ok(replies.iter().rev().find_map(|reply| match reply {
            Reply::Value(of, words, value) if *of == subject && *words == names => {
                Some(value.clone())
            }
            _ => None,
        }))
    })
}

/// The value is a number and its unit, or one text such as `2.5 kHz`.
pub fn set(parameter: &Parameter, value: &[Arg]) -> Request {
    plain(parameter.message(Action::Set, value))
}

/// Moves it by an amount, which is given as the value of a `set` is.
pub fn nudge(parameter: &Parameter, amount: &[Arg]) -> Request {
    plain(parameter.message(Action::Nudge, amount))
}

/// Several sets and nudges as one cue. `Complaint::step` tells which of them a complaint is about.
///
/// A complaint repeats only the address of its message, which many steps may share. So each address
/// ends in as many slashes as there are steps before it, which the proxy overlooks. It repeats
/// enough of an address for 90 steps.
pub fn cue(steps: impl Iterator<Item = Request>) -> Request {
    let mut bundle = osc::BUNDLE_HEADER.to_vec();
    for (at, step) in steps.enumerate() {
        if let Ok(message) = osc::Message::parse(&step.message) {
            let address = message.address.to_owned() + &"/".repeat(at);
            osc::encode_into_bundle(&mut bundle, &address, &Vec::from_iter(message.args()));
        }
    }
    plain(bundle)
}

/// Ends the client's fades where they are.
pub fn stop() -> Request {
    plain(osc::encode("/unit/stop", &[]))
}

/// The present value, and each change after it, comes as a `Reply::Value`.
pub fn start_listen(parameter: &Parameter) -> Request {
    plain(parameter.message(Action::StartListen, &[]))
}

/// Ends the client's subscriptions to that parameter, in every unit and on every address.
pub fn stop_listen(parameter: &Parameter) -> Request {
    plain(parameter.message(Action::StopListen, &[]))
}

/// What a message would come to, without carrying it out. Each check of one exchange needs a
/// `number` of its own.
pub fn check(number: i32, message: &[u8]) -> Request<Vec<Finding>> {
    numbered_check(number, message, false)
}

/// A check that also measures what the message would have to sweep.
pub fn prepare(number: i32, message: &[u8]) -> Request<Vec<Finding>> {
    numbered_check(number, message, true)
}

fn numbered_check(number: i32, message: &[u8], may_sweep: bool) -> Request<Vec<Finding>> {
    let check = Check {
        number,
        message: message.to_vec(),
        may_sweep,
    };
    Request::new(check.encode(), move |replies| {
        let own = Vec::from_iter(replies.iter().filter_map(|reply| match reply {
            Reply::Finding(of, finding) if *of == number => Some(finding.clone()),
            _ => None,
        }));
        // A finding that was lost must not pass for a clean result.
        let findings = own.len();
        if !replies.contains(&Reply::Checked { number, findings }) {
            return Err(lost());
        }
        Ok(own)
    })
}

fn about_snapshot(address: &str, name: &str, more: &[String]) -> Request {
    let more = more.iter().map(|word| Arg::Str(word));
    let args = Vec::from_iter([Arg::Str(name)].into_iter().chain(more));
    plain(osc::encode(address, &args))
}

/// The names of the snapshots, in counting order.
pub fn snapshots() -> Request<Vec<String>> {
    Request::new(osc::encode("/unit/snapshot/list", &[]), |replies| {
        let names = replies.iter().filter_map(|reply| match reply {
            Reply::Snapshot(name) => Some(name.clone()),
            _ => None,
        });
        Ok(names.collect())
    })
}

/// `scope` is empty for the whole set, or has a track and perhaps a device. `Reply::Saved` follows.
pub fn save(name: &str, scope: &[String]) -> Request {
    about_snapshot("/unit/snapshot/save", name, scope)
}

/// `fade` is empty, or has words such as `over 4 bars`.
pub fn recall(name: &str, fade: &[String]) -> Request {
    about_snapshot("/unit/snapshot/recall", name, fade)
}

fn by_button(address: &str, fade: &[String]) -> Request {
    let args = Vec::from_iter(fade.iter().map(|word| Arg::Str(word)));
    plain(osc::encode(address, &args))
}

pub fn undo_recall(fade: &[String]) -> Request {
    by_button("/unit/snapshot/undo", fade)
}

pub fn next_snapshot(fade: &[String]) -> Request {
    by_button("/unit/snapshot/next", fade)
}

pub fn previous_snapshot(fade: &[String]) -> Request {
    by_button("/unit/snapshot/previous", fade)
}

/// The name that was last recalled, which is empty if none was. From then on, each change comes as
/// a `Reply::CurrentSnapshot`.
pub fn current_snapshot() -> Request<String> {
    Request::new(osc::encode("/unit/snapshot/current", &[]), |replies| {
        let current = replies.iter().rev().find_map(|reply| match reply {
            Reply::CurrentSnapshot(name) => Some(name.clone()),
            _ => None,
        });
        current.ok_or_else(lost)
    })
}

/// `Reply::Synced` follows once the proxy is done with all that this client has sent before.
pub fn sync() -> Request {
    plain(osc::encode("/unit/sync", &[]))
}

/// `Reply::Pong` follows at once, whatever else the proxy is waiting for.
pub fn ping() -> Request {
    plain(OWN_PING.into())
}

/// `Reply::Stats` follows at once.
pub fn stats() -> Request {
    plain(osc::encode("/unit/stats", &[]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::osc::Arg::{Float, Int, Str};
    use crate::osc::Message;
    use crate::protocol::Verdict;

    fn replies(address: &str, all: &[&[Arg]]) -> Vec<Reply> {
        let reply = |args: &&[Arg]| Reply::parse(&osc::encode(address, args));
        all.iter().map(reply).collect()
    }

    #[test]
    fn each_request_is_spelt_as_the_manual_has_it() {
        let (bass, first) = (Place::Path("Bass".into()), Place::at(0));
        let gain = Parameter::of_device([bass.clone(), first.clone(), Place::at(3)]);
        let pan = Parameter::of_mixer(&bass, Subject::Pan);
        let fade = ["over", "4", "bars"].map(String::from);
        for (message, spelt) in [
            (list(&[]).message, "/unit/list"),
            (fire_scene(&first).message, "/unit/scene/fire 0"),
            (
                set(&Parameter::of_song(Subject::Tempo), &[Int(90)]).message,
                "/unit/song/set/tempo 90",
            ),
            (
                describe(&bass, &first).message,
                "/unit/device/describe Bass 0",
            ),
            (
                inspect(&gain.names).message,
                "/unit/device/inspect Bass 0 3",
            ),
            (
                calibrate(&gain.names[..2]).message,
                "/unit/device/calibrate Bass 0",
            ),
            (
                get(&pan, Some("norm")).message,
                "/unit/track/get/panning Bass norm",
            ),
            (
                set(&gain, &[Int(-6), Str("dB")]).message,
                "/unit/device/set Bass 0 3 -6 dB",
            ),
            (
                stop_listen(&Parameter::send(&bass, 1)).message,
                "/unit/track/stop_listen/send Bass 1",
            ),
            (
                prepare(5, &list(&[first]).message).message,
                "/unit/prepare 5 /unit/list 0",
            ),
            (
                recall("Verse", &fade).message,
                "/unit/snapshot/recall Verse over \"4\" bars",
            ),
        ] {
            assert_eq!(Message::parse(&message).unwrap().to_string(), spelt);
        }
    }

    #[test]
    fn each_list_takes_the_rows_of_its_owner() {
        let replies = replies(
            "/unit/list",
            &[
                &[Int(1), Int(0), Str("Split")],
                &[Str("@A"), Int(0), Str("Reverb")],
                &[Int(1), Str("0>0"), Str("Low")],
                &[Int(7), Int(0), Str("Not asked for")],
                &[Int(1), Int(1), Str("Delay")],
            ],
        );
        let worded = |track| {
            let entries = list(&[track]).answer_among(&replies).unwrap();
            Vec::from_iter(entries.iter().map(|it| format!("{} {}", it.place, it.name))).join(", ")
        };
        assert_eq!(
            [Place::at(1), Place::Path("@A".into()), Place::at(2)].map(worded),
            ["0 Split, 0>0 Low, 1 Delay", "0 Reverb", ""]
        );
    }

    #[test]
    fn a_list_with_a_gap_is_an_error() {
        let replies = replies(
            "/unit/list",
            &[&[Int(0), Str("Drums")], &[Int(2), Str("Keys")]],
        );
        let error = list(&[]).answer_among(&replies).unwrap_err();
        assert!(error.to_string().contains("was lost"));
    }

    #[test]
    fn an_inspected_device_ends_at_a_gap() {
        let row = |index| {
            [
                Int(1),
                Int(0),
                Int(index),
                Str("Gain"),
                Int(0),
                Float(0.5),
                Int(0),
            ]
        };
        let replies = replies(
            "/unit/device/inspect",
            &[&row(0), &row(1), &row(3), &row(4)],
        );
        let inspected = inspect(&[Place::at(1), Place::at(0)])
            .answer_among(&replies)
            .unwrap();
        assert_eq!(Vec::from_iter(inspected.iter().map(|it| it.index)), [0, 1]);
    }

    #[test]
    fn a_get_takes_only_its_own_value() {
        let replies = replies(
            "/unit/track/get/volume",
            &[
                &[Int(0), Float(-3.0), Str("dB"), Str("-3.0 dB")],
                &[Int(1), Float(-9.0), Str("dB"), Str("-9.0 dB")],
            ],
        );
        let number = |track, subject| {
            let request = get(&Parameter::of_mixer(&Place::at(track), subject), None);
            request.answer_among(&replies).unwrap().map(|it| it.number)
        };
        assert_eq!(number(0, Subject::Volume), Some(-3.0));
        assert_eq!(number(2, Subject::Volume), None);
        assert_eq!(number(0, Subject::Pan), None);
    }

    #[test]
    fn a_check_is_answered_only_if_all_its_findings_came() {
        let found = Finding::new(Verdict::Found, "Bass / volume");
        let replies = [
            Reply::Finding(1, found.clone()),
            Reply::Finding(2, found.clone()),
            Reply::Checked {
                number: 1,
                findings: 1,
            },
            Reply::Checked {
                number: 2,
                findings: 2,
            },
        ];
        let answer = |number| check(number, &ping().message).answer_among(&replies).ok();
        assert_eq!([1, 2, 3].map(answer), [Some(vec![found]), None, None]);
    }
}
