//! The demo's story with AbletonOSC alone, tick by tick.

use std::error::Error;
use std::io::Write;
use std::time::Duration;

use anstyle::{AnsiColor, Style};

use crate::cli::output::counted;
use crate::client::{Client, Parameter, request};
use crate::osc::Arg;
use crate::protocol::Place;
use crate::sim::{Live, Server};

pub const TO_TRY: [&str; 2] = [
    "/unit/device/set Bass Compressor Ratio 4:1",
    "/unit/device/describe 1 0",
];

pub fn show(client: &mut Client, live: &Server) -> Result<(), Box<dyn Error>> {
    let mut out = anstream::stdout();
    writeln!(
        out,
        "A simulated Live is running. Track 1 has an Auto Filter that unitosc has never seen."
    )?;
    show_set(client, live, 2500)?;
    writeln!(
        out,
        "\nThe curve is now known, so the next change is a single write."
    )?;
    show_set(client, live, 440)
}

fn show_set(client: &mut Client, live: &Server, hertz: i32) -> Result<(), Box<dyn Error>> {
    let bold = Style::new().bold();
    let mut out = anstream::stdout();
    writeln!(
        out,
        "\n  {bold}/unit/device/set 1 0 Frequency {hertz} Hz{bold:#}\n"
    )?;
    // Mid-way between ticks, as most messages arrive.
    client.await_live("/live/test", Duration::from_secs(5))?;
    std::thread::sleep(Duration::from_millis(50));
    let sent = live.with(|live| live.ticks());
    let names = [Place::at(1), Place::at(0), Place::Path("Frequency".into())];
    let value = [Arg::Int(hertz), Arg::Str("Hz")];
    client.send(&request::set(&Parameter::of_device(names), &value))?;
    client.sync(Duration::from_secs(10))?;
    let (story, text, last) = live.with(|live| {
        let last = live.writes.last().map_or(sent, |write| write.tick);
        let story: Vec<_> = (sent + 1..=last)
            .map(|tick| tell(live, tick, tick == last))
            .collect();
        (
            story,
            live.song
                .find_parameter(1, 0, "Frequency")
                .map(|parameter| parameter.text()),
            last,
        )
    });
    for (tick, line) in (1..).zip(story) {
        writeln!(out, "  tick {tick}  {line}")?;
    }
    let green = AnsiColor::Green.on_default().bold();
    let text = text.unwrap_or_default();
    let ticks = counted((last - sent) as usize, "tick");
    writeln!(
        out,
        "\n  Live shows {green}{text}{green:#} after {ticks} of 100 ms."
    )?;
    Ok(())
}

/// What Live saw in one tick.
fn tell(live: &Live, tick: u64, is_last: bool) -> String {
    let writes: Vec<_> = live
        .writes
        .iter()
        .filter(|write| write.tick == tick)
        .collect();
    let swept = writes.iter().filter(|write| write.muted).count();
    let heard = |part| {
        live.heard
            .iter()
            .any(|heard| heard.tick == tick && heard.address.contains(part))
    };
    let sweep = format!(
        "sweep: mute, read the text at {} raw values, restore, unmute",
        swept.saturating_sub(1)
    );
    match (writes.last().filter(|_| is_last), swept) {
        (Some(write), 0) => format!("write raw {:.5} and read the text back", write.raw),
        (Some(write), _) => format!("{sweep}; write raw {:.5}", write.raw),
        (None, 0) if heard("parameters/") => {
            "learn the device: its parameters and their raw ranges".into()
        }
        (None, 0) if heard("value_string") => {
            "read the value, the mute, and whether Live records".into()
        }
        (None, 0) => "wait".into(),
        (None, _) => sweep,
    }
}
