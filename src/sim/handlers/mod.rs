//! What each of AbletonOSC's addresses does.

mod device;
mod outcome;
mod scene;
mod song;
mod track;
mod view;

use rosc::OscType;

use self::outcome::Outcome;
use super::api::Api;
use super::arguments::{Arguments, Exception};

pub fn call(live: &mut Api, address: &'static str, mut arguments: Arguments) -> Outcome {
    let path: Vec<&'static str> = address.split('/').skip(2).collect();
    match path[..] {
        ["test"] => Ok(Some(vec!["ok".into()])),
        ["api", "reload"] => live.abletonosc.reload(live.quirks).map(|()| None),
        ["api", "get", "log_level"] => Ok(Some(vec!["info".into()])),
        ["api", ..] => arguments.next().map(|_| None),
        ["application", "get", "version"] => Ok(Some(vec![12.into(), 4.into()])),
        ["application", ..] => Ok(Some(vec![OscType::Float(3.5)])),
        ["song", ref rest @ ..] => song::call(live, rest, arguments),
        ["track", ref rest @ ..] => track::call(live, rest, arguments),
        ["device", ref rest @ ..] => device::call(live, rest, arguments),
        ["scene", ref rest @ ..] => scene::call(live.song, rest, arguments),
        ["view", ref rest @ ..] => view::call(live, rest, arguments),
        _ => Err(Exception::NoSuchProperty),
    }
}
