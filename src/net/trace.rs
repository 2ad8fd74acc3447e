//! `run --trace`: writes the exchange with Live to a file, from a thread of its own.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::thread::{self, JoinHandle};
use std::time::Instant;

use crossbeam_channel::{Receiver, Sender, bounded};

use crate::osc;

const MAX_BYTES: usize = 256 << 20;

struct Entry {
    at: Instant,
    way: &'static str,
    packet: Vec<u8>,
    /// How many before it were left out because the disk did not keep up.
    left_out: usize,
}

pub struct Trace {
    entries: Option<Sender<Entry>>,
    left_out: usize,
    writer: Option<JoinHandle<io::Result<()>>>,
}

impl Trace {
    pub fn start(path: &Path) -> io::Result<Self> {
        let file = File::create(path).map_err(|error| {
            io::Error::other(format!(
                "cannot write the trace to {}: {error}",
                path.display()
            ))
        })?;
        let (sender, entries) = bounded(4096);
        let start = Instant::now();
        let writer = thread::Builder::new()
            .name("trace".into())
            .spawn(move || write(BufWriter::new(file), start, &entries))?;
        Ok(Self {
            entries: Some(sender),
            left_out: 0,
            writer: Some(writer),
        })
    }

    pub fn record(&mut self, way: &'static str, packet: &[u8]) {
        let entry = Entry {
            at: Instant::now(),
            way,
            packet: packet.to_vec(),
            left_out: self.left_out,
        };
        let is_sent = self
            .entries
            .as_ref()
            .is_some_and(|entries| entries.try_send(entry).is_ok());
        self.left_out = if is_sent { 0 } else { self.left_out + 1 };
    }
}

/// The end of the exchange is often what matters, so it is waited for.
impl Drop for Trace {
    fn drop(&mut self) {
        self.entries = None;
        if let Some(writer) = self.writer.take() {
            let _ = writer.join();
        }
    }
}

fn write(mut out: impl Write, start: Instant, entries: &Receiver<Entry>) -> io::Result<()> {
    let mut size = 0;
    for Entry {
        at,
        way,
        packet,
        left_out,
    } in entries
    {
        let mut messages = Vec::new();
        if osc::walk(&packet, |message| messages.push(message.to_string())).is_err() {
            messages.push(format!("{} bytes that are not OSC", packet.len()));
        }
        if left_out > 0 {
            writeln!(out, "({left_out} packets are left out)")?;
        }
        let text = format!(
            "{:11.4}  {way:13}  {}",
            (at - start).as_secs_f64(),
            messages.join(&format!("\n{:26}+ ", ""))
        );
        writeln!(out, "{text}")?;
        size += text.len();
        if size > MAX_BYTES {
            writeln!(out, "(the trace ends here, at its limit of 256 MiB)")?;
            break;
        }
        if entries.is_empty() {
            out.flush()?;
        }
    }
    out.flush()
}
