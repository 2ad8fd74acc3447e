//! What the protocol calls a value: a parameter's, a track's switch, colour or meter, or the song's
//! tempo or transport.

use super::loan::Loan;
use super::parameters;
use super::things::Things;
use super::wire::Failure;
use crate::sim::Song;
use crate::sim::api::Api;

/// A value as a request names it: a handle, and the number of a control.
pub type Address = [i32; 2];

/// Each with the id of its parameter, or of its track or chain.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Control {
    Parameter(u64),
    Mute(u64),
    Solo(u64),
    Arm(u64),
    Color(u64),
    Meter(u64),
    Tempo,
    Playing,
}

impl Control {
    pub fn find(song: &Song, things: &Things, [handle, number]: Address) -> Result<Self, Failure> {
        if number == -1 {
            return Ok(Self::Parameter(
                things.parameter(song, handle)?.parameter.id,
            ));
        }
        match [handle, number] {
            [0, 200] => return Ok(Self::Tempo),
            [0, 201] => return Ok(Self::Playing),
            _ => {}
        }
        let strip = things.strip(song, handle)?;
        let id = strip.id();
        let is_main = id == song.main.id();
        let is_ordinary = song.tracks.iter().any(|track| track.id() == id);
        Ok(match number {
            0 if strip.has_mixer => Self::Parameter(strip.volume.id),
            1 if strip.has_mixer => Self::Parameter(strip.panning.id),
            100 if !is_main => Self::Mute(id),
            101 if !is_main => Self::Solo(id),
            102 if is_ordinary && strip.can_be_armed => Self::Arm(id),
            103 => Self::Color(id),
            104 if song.all_tracks().any(|track| track.id() == id) => Self::Meter(id),
            0 | 1 | 100..=104 => return Err(Failure::Absent),
            to => {
                let to = things.strip(song, to)?.id();
                let index = song.returns.iter().position(|track| track.id() == to);
                let send = index.and_then(|index| strip.sends.get(index));
                Self::Parameter(send.ok_or(Failure::Gone)?.id)
            }
        })
    }

    /// What a script reads from Live at this moment.
    pub fn read(self, song: &Song) -> Result<f64, Failure> {
        let strip = |id| song.track_by_id(id).ok_or(Failure::Gone);
        Ok(match self {
            Self::Parameter(id) => parameters::find(song, id)?.reported_value(),
            Self::Mute(id) => strip(id)?.mute.into(),
            Self::Solo(id) => strip(id)?.solo.into(),
            Self::Arm(id) => strip(id)?.arm.into(),
            Self::Color(id) => strip(id)?.color.into(),
            Self::Meter(id) if strip(id)?.has_audio_output => strip(id)?.level(),
            Self::Meter(_) => 0.0,
            Self::Tempo => song.tempo,
            Self::Playing => song.is_playing.into(),
        })
    }

    /// What the proxy is told. A sweep's mute does not show in it.
    pub fn raw(self, song: &Song, loan: &Loan) -> Result<f64, Failure> {
        match self {
            Self::Mute(id) if loan.has_muted(id) => Ok(0.0),
            _ => self.read(song),
        }
    }

    pub fn text(self, song: &Song) -> String {
        let parameter = self.parameter().and_then(|id| song.by_id(id));
        parameter.map(|it| it.reported_text()).unwrap_or_default()
    }

    pub fn is_borrowed(self, loan: &Loan) -> bool {
        self.parameter()
            .is_some_and(|id| loan.original(id).is_some())
    }

    pub fn is_automated(self, live: &Api) -> bool {
        self.parameter().is_some_and(|id| live.automation.plays(id))
    }

    pub fn is_of_plug_in(self, song: &Song) -> bool {
        let device = self.parameter().and_then(|id| song.locate(id)?.device);
        device.is_some_and(|device| device.is_foreign())
    }

    pub fn write(self, live: &mut Api, loan: &mut Loan, raw: f64) -> Result<(), Failure> {
        let is_on = raw == 1.0;
        match self {
            Self::Parameter(id) => return parameters::write(live, id, raw),
            Self::Color(_) | Self::Meter(_) => return Err(Failure::Range),
            Self::Tempo if (20.0..=999.0).contains(&raw) => live.song.tempo = raw,
            Self::Tempo => return Err(Failure::Range),
            _ if !is_on && raw != 0.0 => return Err(Failure::Range),
            Self::Mute(id) => {
                loan.hand_over_mute(live, id, is_on);
                live.write_mute(id, is_on);
            }
            Self::Playing => live.song.is_playing = is_on,
            Self::Solo(id) => live.song.track_by_id_mut(id).ok_or(Failure::Gone)?.solo = is_on,
            Self::Arm(id) => live.song.track_by_id_mut(id).ok_or(Failure::Gone)?.arm = is_on,
        }
        live.notify();
        Ok(())
    }

    fn parameter(self) -> Option<u64> {
        match self {
            Self::Parameter(id) => Some(id),
            _ => None,
        }
    }
}
