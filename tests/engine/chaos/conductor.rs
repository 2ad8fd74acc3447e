//! A client that sets the tempo, starts and stops the song and launches scenes while the show goes
//! on. These belong to no track, so it has a small judge of its own. It does one thing at a time.

use unitosc::unstable::sim::Song;

use super::judge::{Rule, Verdict};
use super::show::{CONDUCTOR, Show};

/// In milliseconds, how long after its sync a request is judged. Late writes have shown by then.
const AFTERMATH: u64 = 600;
/// A request that has lost its proxy or its Live set is given up after so long.
const GIVEN_UP_AFTER: u64 = 3000;

enum Wish {
    Tempo(f64),
    Playing(bool),
    Scene(String),
}

/// The conductor's request, and what has happened since it was sent.
pub struct Errand {
    line: String,
    wish: Wish,
    tempo_before: f64,
    /// The tempo to which a hand has moved a running fade.
    by_hand: Option<f64>,
    have_scenes_moved: bool,
    has_met_trouble: bool,
    error: Option<String>,
    /// It cannot be judged, since the proxy was stopped or another set was loaded.
    is_void: bool,
    judged_at: Option<u64>,
}

impl Errand {
    fn judge(&self, song: &Song, is_stock: bool) -> Verdict {
        let broken = |rule: Rule, kind| {
            let Song {
                tempo,
                is_playing,
                launched,
                ..
            } = song;
            let error = &self.error;
            rule.broken(
                &self.line,
                kind,
                format!("{tempo} BPM, playing {is_playing}, {launched:?}, {error:?}"),
            )
        };
        // Exemption: AbletonOSC launches by index, a tick after it has given the names. The client
        // must be told if that has hit another scene.
        let may_stray = self.have_scenes_moved && (is_stock || self.has_met_trouble);
        let is_done = match (&self.wish, &song.launched[..]) {
            (Wish::Scene(meant), [launched]) if launched == meant => true,
            (Wish::Scene(_), [_]) if may_stray && self.error.is_some() => return Ok(()),
            (Wish::Scene(_), []) => false,
            (_, [_, ..]) => return broken(Rule::Meant, "a scene was launched with no reason"),
            (Wish::Playing(is_playing), []) => song.is_playing == *is_playing,
            (Wish::Tempo(_), []) if self.by_hand == Some(song.tempo) => return Ok(()),
            // Exemption: if the reading beside a write is lost, so is the hand that it shows.
            (Wish::Tempo(_), []) if self.by_hand.is_some() && !self.has_met_trouble => {
                return broken(Rule::Hand, "a hand on the tempo was undone");
            }
            (Wish::Tempo(tempo), []) => song.tempo == *tempo,
        };
        match self.error {
            None if !is_done => broken(Rule::Exact, "it was neither done nor refused"),
            Some(_) if !self.has_met_trouble => broken(Rule::Exact, "it was refused with no cause"),
            _ => Ok(()),
        }
    }
}

impl Show {
    /// Makes a new request or, while one is open, has a hand come in its way.
    pub fn conduct(&mut self) {
        if self.errand.is_some() {
            return self.disturb_errand();
        }
        let song = &self.stage.live.song;
        let tempo = f64::from(self.dice.u8(60..200));
        let (line, wish) = match self.dice.u8(..6) {
            0 => (format!("/unit/song/set/tempo {tempo}"), Wish::Tempo(tempo)),
            1 | 2 => {
                let beats = self.dice.u8(2..10);
                (
                    format!("/unit/song/set/tempo {tempo} over {beats} beats"),
                    Wish::Tempo(tempo),
                )
            }
            3 => (
                "/unit/song/set/playing toggle".into(),
                Wish::Playing(!song.is_playing),
            ),
            _ => {
                let name = &song.scenes[self.dice.usize(..song.scenes.len())].name;
                (
                    format!("/unit/scene/fire {name}"),
                    Wish::Scene(name.clone()),
                )
            }
        };
        let tempo_before = song.tempo;
        self.stage.live.song.launched.clear();
        if self.dice.bool() {
            self.move_scenes();
        }
        self.send(CONDUCTOR, &line);
        self.stage.send_as(CONDUCTOR, "/unit/sync");
        self.errand = Some(Errand {
            line,
            wish,
            tempo_before,
            by_hand: None,
            have_scenes_moved: false,
            has_met_trouble: false,
            error: None,
            is_void: false,
            judged_at: None,
        });
    }

    fn move_scenes(&mut self) {
        self.note("a hand moves the first scene to the end");
        self.stage.live.by_hand(|song| song.scenes.rotate_left(1));
    }

    fn disturb_errand(&mut self) {
        let Some(errand) = &mut self.errand else {
            return;
        };
        match errand.wish {
            Wish::Scene(_) => {
                errand.have_scenes_moved = true;
                self.move_scenes();
            }
            // The hand comes once the fade is under way, and goes where no fade does.
            Wish::Tempo(_) if self.stage.live.song.tempo != errand.tempo_before => {
                let tempo = f64::from(self.dice.u16(300..900));
                errand.by_hand = Some(tempo);
                self.stage.live.set_tempo(tempo);
                self.note(&format!("a hand turns the tempo to {tempo}"));
            }
            _ => {}
        }
    }

    pub fn give_up_errand(&mut self) {
        if let Some(errand) = &mut self.errand {
            errand.is_void = true;
            errand.judged_at = Some(self.judge.now + GIVEN_UP_AFTER);
        }
    }

    /// Takes what the conductor has heard in the last step, and judges its request when that is over.
    pub fn watch_errand(&mut self) -> Verdict {
        let heard = self.stage.take(CONDUCTOR);
        let Some(errand) = &mut self.errand else {
            return Ok(());
        };
        let now = self.judge.now;
        errand.has_met_trouble |= self.judge.is_troubled();
        for text in heard {
            if text == "/unit/synced" {
                errand.judged_at = errand.judged_at.or(Some(now + AFTERMATH));
            } else if text.starts_with("/unit/error") {
                errand.error = Some(text);
            }
        }
        let is_over = |errand: &mut Errand| errand.judged_at.is_some_and(|at| now >= at);
        match self.errand.take_if(is_over) {
            Some(errand) if !errand.is_void => {
                errand.judge(&self.stage.live.song, self.judge.is_stock())
            }
            _ => Ok(()),
        }
    }
}
