//! Reads the raw values and the texts of one device, with as few questions as the script allows.
//!
//! The companion gives all of them in one answer. AbletonOSC gives all raw values at once, but only
//! one text at a time. So there the raw values are read before and after the texts. A value that is
//! the same both times belongs to its text, and any other is read again together with its text.

use crate::context::{Blocked, Mark};
use crate::engine::jobs::snapshot::matching::survey::{await_sweeps, read_entries};
use crate::engine::jobs::snapshot::matching::{Surveyor, ValueEntry};
use crate::live::{Detail, Device, Reading};

/// How far the reading has got.
#[derive(Default)]
pub enum DeviceReading {
    /// The script is asked for all raw values and texts in one question.
    #[default]
    AllAtOnce,
    /// The script cannot do that, so the texts are read one at a time. This holds the raw values
    /// from before the texts, once those have come.
    Texts(Option<Vec<f32>>),
    /// The raw values are read a second time. This holds the first ones, and the mark at which all
    /// texts had come.
    RawsAgain(Vec<f32>, Mark),
    /// Any value that still has no reading is read by itself.
    OneByOne,
}

impl DeviceReading {
    /// `entries` has one entry for each parameter, in order. `Ok` once all of them are read.
    pub fn advance(
        &mut self,
        surveyor: &mut Surveyor,
        device: &Device,
        entries: &mut [ValueEntry],
        mark: Mark,
    ) -> Result<(), Blocked> {
        await_sweeps(surveyor, entries)?;
        loop {
            *self = match self {
                Self::AllAtOnce => {
                    match surveyor
                        .live
                        .read_device_in_full(&mut surveyor.cx, device, mark)?
                    {
                        Some(all) => {
                            for (entry, found) in entries.iter_mut().zip(all) {
                                entry.reading = Some(found.reading);
                                entry.is_automated = found.is_automated;
                            }
                            Self::OneByOne
                        }
                        None => {
                            entries
                                .iter_mut()
                                .for_each(|entry| entry.detail = Detail::Text);
                            Self::Texts(None)
                        }
                    }
                }
                Self::Texts(before) => {
                    let mut raws = Ok(());
                    if before.is_none() {
                        raws = raws_of(surveyor, device, mark).map(|raws| *before = Some(raws));
                    }
                    read_entries(surveyor, None, entries, mark).and(raws)?;
                    Self::RawsAgain(before.take().unwrap_or_default(), surveyor.live.mark())
                }
                Self::RawsAgain(before, after_texts) => {
                    let after = raws_of(surveyor, device, *after_texts)?;
                    for (index, entry) in entries.iter_mut().enumerate() {
                        let steady = before
                            .get(index)
                            .filter(|&raw| after.get(index) == Some(raw));
                        entry.detail = Detail::Both;
                        entry.reading = entry
                            .reading
                            .zip(steady)
                            .map(|(reading, &raw)| Reading { raw, ..reading });
                    }
                    Self::OneByOne
                }
                Self::OneByOne => return read_entries(surveyor, None, entries, mark),
            };
        }
    }
}

/// The raw values of a whole device. Empty if the script cannot give them in one answer.
fn raws_of(surveyor: &mut Surveyor, device: &Device, after: Mark) -> Result<Vec<f32>, Blocked> {
    let raws = surveyor.live.read_device(&mut surveyor.cx, device, after)?;
    Ok(raws.unwrap_or_default())
}
