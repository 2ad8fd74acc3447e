//! Reading, setting and calibrating one parameter for the user.

use std::time::Duration;

use rosc::OscType::{Float, String as Text};
use serde::Deserialize;
use serde_json::{Value, json};

use super::http::{Refusal, Status};
use super::lane::{Lane, Line, set_changed};
use crate::client::ANSWER_WAIT;
use crate::osc::Arg;
use crate::protocol::Place;

const MAX_VALUE: usize = 200;
/// A slow sweep.
const SWEEP_WAIT: Duration = Duration::from_secs(70);

/// A place, and the name that the page shows for it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Named {
    index: Place,
    name: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Target {
    track: Named,
    device: Named,
    parameter: Option<Named>,
    value: Option<String>,
}

impl Target {
    fn path(&self) -> impl Iterator<Item = &Named> {
        [&self.track, &self.device]
            .into_iter()
            .chain(&self.parameter)
    }

    fn indices(&self) -> Vec<Arg<'_>> {
        self.path().map(|named| named.index.arg()).collect()
    }

    fn expect_parameter(&self) -> Result<(), Refusal> {
        let missing = || Status::BadRequest.because("name a parameter");
        self.parameter.as_ref().map(drop).ok_or_else(missing)
    }

    /// The page may be hours old, and its indices may point at something else by now.
    fn confirm(&self, line: &mut Line) -> Result<(), Refusal> {
        let places: Vec<_> = self.path().map(|named| named.index.clone()).collect();
        // One level at a time, since asking below a place that is gone would raise in Live.
        for (depth, named) in self.path().enumerate() {
            let rows = line.list(&[places[..depth].to_vec()])?.concat();
            if !rows
                .iter()
                .any(|row| row.place == named.index && row.name == named.name)
            {
                return Err(set_changed());
            }
        }
        Ok(())
    }

    /// Live's raw value and its text.
    fn read(&self, line: &mut Line) -> Result<Value, Refusal> {
        const GET: &str = "/unit/device/get";
        let args = [self.indices(), vec![Arg::Str("raw")]].concat();
        let replies = line.request(GET, &args, ANSWER_WAIT)?.unless_refused()?;
        let reading = replies.on(GET).find_map(|args| match args {
            [.., Float(raw), _, Text(text)] => Some(json!({ "raw": raw, "text": text })),
            _ => None,
        });
        Ok(reading.unwrap_or_default())
    }
}

pub fn value(target: &Target, lane: &Lane) -> Result<Value, Refusal> {
    target.expect_parameter()?;
    lane.with(|line| {
        target.confirm(line)?;
        target.read(line)
    })
}

pub fn try_value(target: &Target, lane: &Lane) -> Result<Value, Refusal> {
    target.expect_parameter()?;
    let value = target.value.as_deref().unwrap_or_default().trim();
    if value.is_empty() || value.len() > MAX_VALUE || value.contains(char::is_control) {
        return Err(Status::BadRequest.because("give a short value, such as 2.5 kHz"));
    }
    lane.with(|line| {
        target.confirm(line)?;
        let args = [target.indices(), vec![Arg::Str(value)]].concat();
        let replies = line.request("/unit/device/set", &args, SWEEP_WAIT)?;
        let reading = match replies.error() {
            Some(_) => Value::Null,
            None => target.read(line)?,
        };
        Ok(json!({ "reading": reading, "troubles": replies.troubles }))
    })
}

/// The whole device, if no parameter is named.
pub fn calibrate(target: &Target, lane: &Lane) -> Result<Value, Refusal> {
    let replies = lane.with(|line| {
        target.confirm(line)?;
        line.request("/unit/device/calibrate", &target.indices(), SWEEP_WAIT)
    })?;
    let done = replies.on("/unit/device/calibrated");
    let done = done.filter_map(|args| match args {
        [.., Text(name), Text(model)] => Some(json!({ "name": name, "model": model })),
        _ => None,
    });
    Ok(json!({ "calibrated": done.collect::<Value>(), "troubles": replies.troubles }))
}
