//! The demo's story with the companion: a silent first set, a rack, and the main track.

use std::error::Error;
use std::io::Write;
use std::time::Instant;

use anstyle::{AnsiColor, Style};

use crate::cli::output::counted;
use crate::client::{ANSWER_WAIT, Client};
use crate::osc::Arg;
use crate::sim::Server;

pub const TO_TRY: [&str; 4] = [
    "/unit/device/set Bass Compressor Ratio 4:1",
    "/unit/device/set Hall Reverb \"Decay Time\" 4 s",
    "/unit/track/set/volume \"Drums>Kit>Kick\" -6 dB",
    "/unit/device/describe \"@main\" 0",
];

/// Each set, and what is said before it.
const STORY: [(&str, &str); 4] = [
    (
        "A simulated Live is running, with the companion. Track 1 has an Auto Filter that unitosc\n\
        has never seen, so it asks for the texts of many values, which changes nothing.",
        "/unit/device/set 1 0 Frequency 2500 Hz",
    ),
    (
        "\nThe curve is now known, so the next change needs no questions.",
        "/unit/device/set 1 0 Frequency 440 Hz",
    ),
    (
        "\nRacks open to any depth: rack, chain, rack, chain, device.",
        "/unit/device/set Keys Split>High>Space>Wet>0 Frequency 800 Hz",
    ),
    (
        "\nThe returns and the main track are in reach too.",
        "/unit/track/set/volume @main -3 dB",
    ),
];

pub fn show(client: &mut Client, live: &Server) -> Result<(), Box<dyn Error>> {
    if !client.await_companion(ANSWER_WAIT) {
        return Err("the simulated companion does not answer; try `unitosc demo --stock`".into());
    }
    let bold = Style::new().bold();
    let green = AnsiColor::Green.on_default().bold();
    let mut out = anstream::stdout();
    for (words, line) in STORY {
        writeln!(out, "{words}\n\n  {bold}{line}{bold:#}")?;
        let (address, args) = line.split_once(' ').unwrap_or_default();
        let args = args
            .split(' ')
            .map(|word| word.parse().map_or(Arg::Str(word), Arg::Int));
        let sent = Instant::now();
        client.send_osc(address, &Vec::from_iter(args))?;
        client.sync(ANSWER_WAIT)?;
        let ms = sent.elapsed().as_millis();
        let (text, writes, mutes) = live.with(|live| {
            let writes = std::mem::take(&mut live.writes);
            let written = writes.last().and_then(|write| live.song.by_id(write.id));
            let text = written.map(|parameter| parameter.text());
            (
                text.unwrap_or_default(),
                writes.len(),
                live.mute_writes.len(),
            )
        });
        let writes = counted(writes, "write");
        writeln!(
            out,
            "  Live shows {green}{text}{green:#} after {ms} ms, {writes} and {mutes} mutes."
        )?;
    }
    writeln!(
        out,
        "\n`unitosc demo --stock` shows how it goes with AbletonOSC alone."
    )?;
    Ok(())
}
