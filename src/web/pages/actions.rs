//! Reading, setting and calibrating one parameter for the user.

use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};

use super::{Answer, Body, State};
use crate::osc::{self, Arg};
use crate::protocol::Place;
use crate::web::outline::Entry;
use crate::web::refusal::{Json, Refusal};
use crate::web::site::Site;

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

impl Named {
    fn among(&self, entries: Vec<Entry>) -> Result<Entry, Refusal> {
        let is_it = |entry: &Entry| entry.place == self.index && entry.name == self.name;
        entries
            .into_iter()
            .find(is_it)
            .ok_or_else(Refusal::set_changed)
    }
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
    fn message(&self, address: &str, last: Option<&str>) -> Vec<Vec<u8>> {
        let path = [&self.track, &self.device]
            .into_iter()
            .chain(&self.parameter);
        let args = path
            .map(|named| named.index.arg())
            .chain(last.map(Arg::Str));
        vec![osc::encode(address, &Vec::from_iter(args))]
    }

    fn expect_parameter(&self) -> Result<(), Refusal> {
        let missing = || Refusal::bad_request("name a parameter");
        self.parameter.as_ref().map(drop).ok_or_else(missing)
    }

    /// The page may be behind, and its indices may point at something else by now. Gives the
    /// address of what they do point at.
    async fn confirm(&self, site: &Site) -> Result<String, Refusal> {
        let outline = &site.outline;
        let lines = &site.lines;
        // One level at a time, since asking below a place that is gone would raise in Live.
        let track = self.track.among(outline.tracks(lines).await?)?;
        let device = self
            .device
            .among(outline.contents_of(lines, &track).await?)?;
        let address = format!("/unit/device/{}/{}", track.word, device.word);
        let Some(parameter) = &self.parameter else {
            return Ok(address);
        };
        let parameter = parameter.among(outline.parameters(lines, &track, &device).await?)?;
        Ok(format!("{address}/{}", parameter.word))
    }

    /// Live's raw value and its text.
    async fn read(&self, site: &Site) -> Result<Value, Refusal> {
        const GET: &str = "/unit/device/get";
        let replies = site.lines.ask(self.message(GET, Some("raw"))).await?;
        let mut readings = replies.unless_refused()?.on(GET, |args| match *args {
            [.., Arg::Float(raw), _, Arg::Str(text)] => Some(json!({ "raw": raw, "text": text })),
            _ => None,
        });
        Ok(readings.pop().unwrap_or_default())
    }
}

pub async fn address(pages: State, Body(target): Body<Target>) -> Answer {
    target.expect_parameter()?;
    Ok(Json(
        json!({ "address": target.confirm(&pages.site).await? }),
    ))
}

pub async fn value(pages: State, Body(target): Body<Target>) -> Answer {
    target.expect_parameter()?;
    target.confirm(&pages.site).await?;
    target.read(&pages.site).await.map(Json)
}

pub async fn try_value(pages: State, Body(target): Body<Target>) -> Answer {
    target.expect_parameter()?;
    let value = target.value.as_deref().unwrap_or_default().trim();
    if value.is_empty() || value.len() > MAX_VALUE || value.contains(char::is_control) {
        return Err(Refusal::bad_request("give a short value, such as 2.5 kHz"));
    }
    let site = &pages.site;
    target.confirm(site).await?;
    let set = target.message("/unit/device/set", Some(value));
    let replies = site.lines.ask_patiently(set, SWEEP_WAIT).await?;
    let reading = match replies.error() {
        Some(_) => Value::Null,
        None => target.read(site).await?,
    };
    Ok(Json(
        json!({ "reading": reading, "troubles": replies.complaints }),
    ))
}

/// The whole device, if no parameter is named.
pub async fn calibrate(pages: State, Body(target): Body<Target>) -> Answer {
    let site = &pages.site;
    target.confirm(site).await?;
    let calibrate = target.message("/unit/device/calibrate", None);
    let replies = site.lines.ask_patiently(calibrate, SWEEP_WAIT).await?;
    let done = replies.on("/unit/device/calibrated", |args| match *args {
        [.., Arg::Str(name), Arg::Str(model)] => Some(json!({ "name": name, "model": model })),
        _ => None,
    });
    Ok(Json(
        json!({ "calibrated": done, "troubles": replies.complaints }),
    ))
}
