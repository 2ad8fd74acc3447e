//! `unitosc list`: what is in the set.

mod print;
mod values;

use std::error::Error;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use serde::Serialize;

use self::values::Control;
use super::live_set::Node;
use crate::client::Client;
use crate::config::Config;
use crate::listing::Row;
use crate::paths;
use crate::protocol::Place;

/// Show the set's tracks and devices, or a device's values with an address for each
///
/// It writes nothing to Live. It goes through the running proxy, if there is one.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  unitosc list                        the tracks and their devices
  unitosc list Bass                   one track, with its mixer
  unitosc list Bass \"Auto Filter\"     a device's values, ranges and addresses
  unitosc list --json 1 0")]
pub struct Args {
    /// The configuration [default: ./proxy.toml, else the built-in one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Print JSON, for a script
    #[arg(long)]
    json: bool,
    /// A name, or an index from 0
    track: Option<String>,
    /// A name, or an index from 0
    device: Option<String>,
}

#[derive(Serialize)]
struct Track {
    /// A number, or a path such as `@A`.
    index: Place,
    name: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    mixer: Vec<Control>,
    devices: Vec<Device>,
}

/// A device or, inside a rack, a chain.
#[derive(Serialize)]
struct Device {
    index: Place,
    name: String,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    is_chain: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    parameters: Vec<Control>,
}

impl Track {
    fn new(index: Place, name: String, devices: Vec<Row>) -> Self {
        let device = |Row { place, name }| Device {
            is_chain: Place::is_chain(&place),
            index: place,
            name,
            parameters: Vec::new(),
        };
        Self {
            index,
            name,
            mixer: Vec::new(),
            devices: devices.into_iter().map(device).collect(),
        }
    }
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    let mut client = Client::connect_to_read(&Config::load(args.config.as_deref())?)?;
    let rows = client.list(&[])?;
    let tracks = match &args.track {
        Some(track) => vec![one_track(
            &mut client,
            &rows,
            track,
            args.device.as_deref(),
        )?],
        None => {
            let owners = Vec::from_iter(rows.iter().map(|row| vec![row.place.clone()]));
            let devices = client.list_all(&owners)?;
            let tracks = rows.into_iter().zip(devices);
            Vec::from_iter(tracks.map(|(row, devices)| Track::new(row.place, row.name, devices)))
        }
    };
    let has_companion = client.has_companion();
    let text = match args.json {
        true => {
            let all = serde_json::json!({ "companion": has_companion, "tracks": tracks });
            serde_json::to_string_pretty(&all)? + "\n"
        }
        false => print::text(&tracks, args.track.is_none() && !has_companion),
    };
    anstream::stdout().write_all(text.as_bytes())?;
    Ok(ExitCode::SUCCESS)
}

fn one_track(
    client: &mut Client,
    tracks: &[Row],
    word: &str,
    device: Option<&str>,
) -> Result<Track, Box<dyn Error>> {
    let found = Node::find("track", tracks, word)?;
    let devices = client.list(std::slice::from_ref(&found.place))?;
    let in_address = word_of(&found, tracks, paths::of_tracks(tracks));
    let Some(word) = device else {
        let mixer = values::of_mixer(client, &found.place, &in_address)?;
        return Ok(Track {
            mixer,
            ..Track::new(found.place, found.name, devices)
        });
    };
    let device = Node::find("device", &devices, word)
        .map_err(|cause| format!("on track {:?}, {cause}", found.name))?;
    let start = format!(
        "/unit/device/{in_address}/{}",
        word_of(&device, &devices, paths::of_contents(&devices))
    );
    let parameters = values::of_device(client, [&found.place, &device.place], &start)?;
    let mut track = Track::new(found.place, found.name, Vec::new());
    track.devices.push(Device {
        index: device.place,
        name: device.name,
        is_chain: false,
        parameters,
    });
    Ok(track)
}

/// Of one word for each of the rows, that of the node.
fn word_of(node: &Node, rows: &[Row], words: Vec<String>) -> String {
    let own = rows
        .iter()
        .zip(words)
        .find(|(row, _)| row.place == node.place);
    own.map_or_else(|| node.place.to_string(), |(_, word)| word)
}
