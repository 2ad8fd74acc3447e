//! What each of AbletonOSC's addresses does.

mod device;
mod song;
mod track;
mod view;

use rosc::OscType;

use super::Live;
use super::arguments::{Arguments, Exception};

/// The arguments of the reply, if there is one.
type Outcome = Result<Option<Vec<OscType>>, Exception>;

pub fn call(live: &mut Live, address: &'static str, mut arguments: Arguments) -> Outcome {
    let path: Vec<&'static str> = address.split('/').skip(2).collect();
    match path[..] {
        ["test"] => Ok(Some(vec!["ok".into()])),
        ["api", "reload"] => live.reload().map(|()| None),
        ["api", "get", "log_level"] => Ok(Some(vec!["info".into()])),
        ["api", ..] => arguments.next().map(|_| None),
        ["application", "get", "version"] => Ok(Some(vec![12.into(), 4.into()])),
        ["application", ..] => Ok(Some(vec![OscType::Float(3.5)])),
        ["song", ref rest @ ..] => song::call(live, rest, arguments),
        ["track", ref rest @ ..] => track::call(live, rest, arguments),
        ["device", ref rest @ ..] => device::call(live, rest, arguments),
        ["view", ref rest @ ..] => view::call(live, rest, arguments),
        _ => Err(Exception::NoSuchProperty),
    }
}

/// The reply of a plain property: further arguments come back after the value.
fn echoing(value: OscType, further: Arguments) -> Vec<OscType> {
    [&[value], further.0].concat()
}
