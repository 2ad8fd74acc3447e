//! Finds what a command's words name.
//!
//! A name may be split over several words and may hold numbers, as in `Old Pad EQ Eight 1 Gain A 3
//! dB`. So each way of dividing the words is tried until one fits the song, the longest name first.
//!
//! The search goes down from the tracks to the devices to the parameters. At each level, the `by_`
//! methods try the ways of naming something: a name, an index, a sign such as `@1`, or a path. The
//! `on_` methods go on from what was found there. Throughout, `start` is the index of the first
//! word of a name, and `next` or `names` is the index of the word after it. A `by_` method that
//! returns an `Option` gives `None` if its way of naming does not apply.

use std::sync::Arc;

use super::found::{Found, Resolved};
use super::keeping::{self, KeptFate};
use super::level::{Level, join};
use super::paths::{Strip, Walk, ambiguous, is_path};
use super::signs::SignResolver;
use super::tree::Tree;
use crate::context::{AWAITS_ANSWER, Blocked, Context, Mark, NodeId, Selected};
use crate::engine::request::{Kept, KeptThings, Viewpoint};
use crate::live::{
    Children, Described, Device, DeviceParameter, Guess, Intent, Listing, Live, Mixer, Parameter,
    Reading, ShownText, State,
};
use crate::osc::Arg;
use crate::protocol::{
    Action, ClientError, Command, ErrorCode, Sign, Subject, whole_number, with_signs,
};
use crate::units::{Lookup, Names, Scale};

/// The indices of the cue volume and the crossfader, when the main track's mixer is described as a
/// device.
const CUE: usize = 2;
const CROSSFADER: usize = 3;

/// The two entries of `KeptThings`: the track, and the device or the return of a send.
const TRACK: usize = 0;
const BELOW_TRACK: usize = 1;

pub struct Search<'a, 'b> {
    cx: Context<'a>,
    live: &'a mut Live,
    tree: &'a mut Tree,
    command: &'a Command<'b>,
    viewpoint: &'a mut Viewpoint,
    /// The selection in Live must be read after this mark.
    mark: Mark,
    /// Every description that the search has used is known to be up to date.
    is_confirmed: bool,
    /// The indices that the words seem to mean, so that the script can fetch those things ahead.
    guess: Guess,
    names_of_device: usize,
    banked: Option<usize>,
    /// For a watch, what it has found by name before.
    kept: Option<&'a mut KeptThings>,
    /// The track, and the device or return, that were reached last, each with the index of the word
    /// after its name.
    reached: [Option<(NodeId, usize)>; 2],
    /// What is to be kept if this search succeeds.
    to_keep: KeptThings,
}

impl<'a, 'b> Search<'a, 'b> {
    pub fn new(
        cx: &'a mut Context,
        live: &'a mut Live,
        tree: &'a mut Tree,
        command: &'a Command<'b>,
        (viewpoint, mark): (&'a mut Viewpoint, Mark),
    ) -> Self {
        let guess = Guess {
            is_of_device: command.subject == Subject::Device && !command.words.is_empty(),
            ..Guess::default()
        };
        Self {
            cx: cx.lend(),
            live,
            tree,
            command,
            viewpoint,
            mark,
            banked: None,
            is_confirmed: true,
            guess,
            names_of_device: 0,
            kept: None,
            reached: [None; 2],
            to_keep: [None; 2],
        }
    }

    pub fn keeping(self, kept: &'a mut KeptThings) -> Self {
        Self {
            kept: Some(kept),
            ..self
        }
    }

    pub fn run(
        mut self,
        intent: impl FnOnce(Option<&Device>, usize) -> Intent,
    ) -> Result<Resolved, Blocked> {
        if let Some(control @ Mixer::Song(_)) = Mixer::of(self.command.subject) {
            let parameter = Parameter::Mixer(NodeId::SONG, control);
            return self.finish(Some(parameter), control.index(), 0);
        }
        let tracks = self.tree.list(&mut self.cx, self.live, Children::Tracks);
        let tracks = self.even_unconfirmed(tracks)?;
        let result = self.choose(&Level::Tracks(tracks), 0);
        if self.is_confirmed {
            if let Some(kept) = self.kept.as_mut().filter(|_| result.is_ok()) {
                **kept = self.to_keep;
            }
            return match result {
                Err(Blocked::Refused(error)) if self.is_only_absent(&error) => {
                    Ok(self.nothing(error))
                }
                result => result,
            };
        }
        // The result rests on descriptions that may be stale, so it is only a hint at what to ask
        // Live.
        let device = match &result {
            Ok(Resolved {
                found: Found::Parameter(Parameter::Device(parameter)),
                ..
            }) => Some(&*parameter.device),
            _ => None,
        };
        let intent = self
            .guess
            .parameter
            .map_or(Intent::Write, |index| intent(device, index));
        self.live
            .active()
            .look_ahead(&mut self.cx, self.guess, intent);
        Err(AWAITS_ANSWER)
    }

    /// Lets the search go on with a description that is stale or missing, and notes that its result
    /// will be only a guess. In this way all levels are asked for in one turn, and not one after
    /// the other.
    fn even_unconfirmed<T>(
        &mut self,
        described: Result<Described<T>, Blocked>,
    ) -> Result<Option<Arc<T>>, Blocked> {
        self.is_confirmed &= described
            .as_ref()
            .is_ok_and(|described| described.good_until.is_some());
        match described {
            Err(refused @ Blocked::Refused(_)) => {
                self.is_confirmed = true;
                Err(refused)
            }
            other => Ok(other.ok().map(|described| described.value)),
        }
    }

    /// Finds what the words from `start` on name at this level, and goes on down from there.
    fn choose(&mut self, level: &Level, start: usize) -> Result<Resolved, Blocked> {
        let by_words = |search: &mut Self| search.by_words(level, start);
        match level {
            _ if self.kept.is_none() => by_words(self),
            Level::Tracks(_) => self.by_kept(TRACK, start, by_words, |search, node, next| {
                let (strip, index) = Strip::of(search.tree, node)?;
                search.on_strip(Some(strip), index, next)
            }),
            Level::Devices(..) => {
                self.by_kept(BELOW_TRACK, start, by_words, |search, node, next| {
                    search.on_device(Some(node), None, next)
                })
            }
            Level::Parameters(_) => by_words(self),
        }
    }

    /// One level of a watch's search, which prefers the thing that it has kept (see `keeping.rs`).
    /// `from_node` goes on from that thing, and `by_words` looks the words up afresh.
    fn by_kept(
        &mut self,
        depth: usize,
        start: usize,
        by_words: impl Fn(&mut Self) -> Result<Resolved, Blocked>,
        from_node: impl Fn(&mut Self, NodeId, usize) -> Result<Resolved, Blocked>,
    ) -> Result<Resolved, Blocked> {
        // A device is kept only on the track that is kept.
        let is_on_kept_track = self.to_keep[TRACK].is_some();
        let kept = self.kept.as_ref().and_then(|kept| kept[depth]);
        let kept = kept.filter(|_| depth == TRACK || is_on_kept_track);
        let fate = kept.map(|kept| keeping::fate_of(&mut self.cx, self.live, self.tree, kept));
        let stay = |search: &mut Self, kept: Kept, node| {
            search.to_keep[depth] = Some(Kept { node, ..kept });
            from_node(search, node, kept.end)
        };
        let fate = kept.zip(fate.transpose()?);
        if let Some((kept, KeptFate::Unchanged(node))) = fate {
            return stay(self, kept, node);
        }
        self.reached[depth] = None;
        let resolved = by_words(self);
        let reached = self.reached[depth];
        match (fate, reached) {
            (Some((kept, KeptFate::Renamed(node))), other)
                if other.is_none_or(|(other, _)| keeping::is_named_by_place(self.tree, other)) =>
            {
                return stay(self, kept, node);
            }
            (Some((kept, KeptFate::Gone)), Some((node, _)))
                if !keeping::may_replace(self.tree, kept, node) =>
            {
                return Err(ClientError::gone().into());
            }
            _ => {}
        }
        // Only what was found by a name is kept. An index or a sign means whatever is in that
        // place.
        let is_name =
            |word: &str| !with_signs(word).starts_with('@') && word.trim().parse::<u16>().is_err();
        let first = self.command.words.get(start).and_then(|word| word.text());
        let named = reached.filter(|&(_, end)| end > start + 1 || first.is_some_and(is_name));
        self.to_keep[depth] = named.map(|(node, end)| keeping::keep(self.tree, node, end));
        resolved
    }

    fn by_words(&mut self, level: &Level, start: usize) -> Result<Resolved, Blocked> {
        let words = &self.command.words;
        let Some(&first) = words.get(start) else {
            return match level {
                Level::Parameters(device) if !self.command.action.is_about_one_parameter() => {
                    Ok(self.resolved(Found::Device(device.clone().ok_or(AWAITS_ANSWER)?), start))
                }
                Level::Tracks(_) if self.command.action == Action::List => {
                    Ok(self.resolved(Found::Tracks, start))
                }
                Level::Devices(owner, _) if self.command.action == Action::List => {
                    Ok(self.resolved(Found::Devices(owner.ok_or(AWAITS_ANSWER)?), start))
                }
                _ => Err(self.command.usage().into()),
            };
        };
        let may_be_name = first.text().is_some()
            || whole_number(first).is_some()
                && start + 1 < level.last_end(self.command)
                && words[start + 1].text().is_some();
        // "1 Frequency A" is more likely a parameter than index 1 and a value.
        let is_name_first = first.text().is_some() || matches!(level, Level::Parameters(_));
        let mut refusal = None;
        for is_by_name in [is_name_first, !is_name_first] {
            let found = match is_by_name {
                true if may_be_name => self.by_name(level, start, Names::find),
                true => None,
                false => self.by_index(level, start),
            };
            match found {
                Some(Err(Blocked::Refused(error))) => refusal = refusal.or(Some(error)),
                Some(found) => return found,
                None => {}
            }
        }
        if let Some((sign, path)) = first
            .text()
            .and_then(Sign::split)
            .filter(|_| refusal.is_none())
        {
            return self.by_sign(level, sign, path, start + 1);
        }
        // Last of all, "Audio" may mean the track "2-Audio". Any name that matches better goes
        // first, even that of a return.
        let is_track = matches!(level, Level::Tracks(_)) && may_be_name && refusal.is_none();
        let found = match self.by_path(level, start) {
            refused @ (None | Some(Err(Blocked::Refused(_))))
                if is_track && self.reached[TRACK].is_none() =>
            {
                self.by_name(level, start, Names::find_unnumbered)
                    .or(refused)
            }
            found => found,
        };
        match found {
            Some(Err(Blocked::Refused(error))) => Err(refusal.unwrap_or(error).into()),
            Some(found) => found,
            None => Err(refusal
                .unwrap_or_else(|| level.unknown(self.command, start, self.tree))
                .into()),
        }
    }

    /// Whether another bank or selection may have what is missing here.
    #[cold]
    fn is_only_absent(&self, error: &ClientError) -> bool {
        let is_missing = match error.code {
            ErrorCode::UnknownDevice | ErrorCode::UnknownParameter => true,
            // All ordinary tracks have the same sends, and asking AbletonOSC for one too many raises.
            ErrorCode::UnknownSend => self.live.check_reach().is_ok(),
            _ => false,
        };
        is_missing && self.command.signs().next().is_some()
    }

    /// The result for an empty place. With no song to look the words up in, all of them count as
    /// names, except for a value or a unit at their end.
    #[cold]
    fn nothing(&self, error: ClientError) -> Resolved {
        let command = self.command;
        let words = self.command.words.len();
        let has_more = words > command.fewest_names();
        let is_name = command.subject == Subject::Name
            || has_more && command.subject == Subject::Device && command.ends_on("name");
        if is_name && !command.action.takes_value() {
            return self.resolved(Found::Name(ShownText::new()), words);
        }
        let names = if command.action.takes_value() {
            command.words_before_number()
        } else {
            words
        };
        let is_unit = names > command.fewest_names()
            && command.words[names - 1]
                .text()
                .and_then(Scale::known)
                .is_some();
        self.resolved(
            Found::Nothing(Box::new(error)),
            names - usize::from(is_unit),
        )
    }

    fn name(&self, name: &str, names: usize) -> Resolved {
        self.resolved(Found::Name(Reading::new(0.0, name.trim()).text), names)
    }

    /// Whether the names are followed by the word `name` and nothing else, which asks what the
    /// thing is called.
    fn asks_for_name(&self, names: usize) -> bool {
        let command = self.command;
        command.words.len() == names + 1
            && command.ends_on("name")
            && command.action.is_about_one_parameter()
            && !command.action.takes_value()
    }

    #[inline(never)]
    fn by_sign(
        &mut self,
        level: &Level,
        sign: Sign,
        path: Option<&str>,
        next: usize,
    ) -> Result<Resolved, Blocked> {
        let cx = self.cx.lend();
        let live = &mut *self.live;
        let tree = &mut *self.tree;
        let mut signs = SignResolver {
            cx,
            live,
            tree,
            viewpoint: self.viewpoint,
            mark: self.mark,
        };
        let found = match (level, sign, path) {
            (Level::Tracks(Some(tracks)), ..) => {
                signs.track(sign, tracks)?.map(|(track, index)| {
                    let Some(path) = path else {
                        return self.on_strip(Some(track), index, next);
                    };
                    self.live.check_reach()?;
                    let mut walk = Walk::new(&mut self.cx, self.live, self.tree);
                    match (walk.below(track, Some(path))?, walk.into_missing()) {
                        (None, Some(error)) => Ok(self.nothing(error)),
                        (chain, _) => self.on_strip(chain, None, next),
                    }
                })
            }
            (Level::Devices(Some(track), _), Sign::Selected, None) => {
                let after = self
                    .command
                    .words
                    .get(next)
                    .and_then(|word| Sign::split(word.text()?));
                signs
                    .device(*track, after == Some((Sign::Selected, None)))?
                    .map(|selected| match selected.node == *track {
                        true => self.on_selected_control(selected, next + 1),
                        false => self.on_device(Some(selected.node), None, next),
                    })
            }
            (Level::Parameters(Some(device)), _, None) => {
                self.banked = (sign != Sign::Selected).then_some(device.ranges.len());
                match signs.parameter(sign, device)? {
                    // Places count from `@1`, and the name of `@0` is that of the device itself.
                    Err(_) if sign == Sign::InBank(0) && self.asks_for_name(next) => {
                        Ok(Ok(self.name(&device.identity.device, next + 1)))
                    }
                    index => index.map(|index| self.descend(level, index, next)),
                }
            }
            _ if level.names().is_none() => return Err(AWAITS_ANSWER),
            _ => {
                let cause =
                    "a bank has tracks or parameters, and only a track's sign can begin a path";
                return Err(ErrorCode::BadMessage.because(cause).into());
            }
        };
        found.unwrap_or_else(|error| Ok(self.nothing(error)))
    }

    /// Goes on from a selected parameter that is on its track's mixer. The names of those controls
    /// are known only from the mixer's description as a device.
    fn on_selected_control(
        &mut self,
        Selected { node, index }: Selected,
        names: usize,
    ) -> Result<Resolved, Blocked> {
        let mixer = self
            .tree
            .device(&mut self.cx, self.live, node)?
            .confirmed()?;
        match mixer.names.name(index) {
            "" | "Cue" | "Crossfader" => self.on_mixer_curve(node, index, names),
            name if self.asks_for_name(names) => Ok(self.name(name, names + 1)),
            _ => {
                let control = match Mixer::at(index) {
                    Mixer::Send(send, _) => self.tree.send(&mut self.cx, self.live, None, send)?,
                    control => Some(control),
                };
                let control = control.ok_or(Blocked::Moved)?;
                self.finish(Some(Parameter::Mixer(node, control)), index, names)
            }
        }
    }

    /// Looks beyond the ordinary tracks, or inside the racks.
    #[inline(never)]
    fn by_path(&mut self, level: &Level, start: usize) -> Option<Result<Resolved, Blocked>> {
        let command = self.command;
        let mut refusal = None;
        let mut missing = None;
        if matches!(level, Level::Parameters(_)) || !self.is_confirmed {
            return None;
        }
        for end in (start + 1..=level.last_end(self.command))
            .rev()
            .filter(|&end| end == start + 1 || command.leaves_value(end))
        {
            let Some(name) = join(&command.words[start..end])
                .filter(|_| end > start + 1 || command.words[start].text().is_some())
            else {
                continue;
            };
            let mut walk = Walk::new(&mut self.cx, self.live, self.tree);
            let resolved = if let Level::Devices(owner, _) = level {
                let found = walk.device((*owner)?, &name).transpose();
                missing = walk.into_missing().or(missing);
                found.map(|device| self.on_device(Some(device?), None, end))
            } else {
                let found = walk.strip(&name).transpose();
                missing = walk.into_missing().or(missing);
                found.map(|strip| self.on_strip(Some(strip?), None, end))
            };
            match resolved {
                None => {}
                Some(Err(Blocked::Refused(error))) => refusal = refusal.or(Some(error)),
                resolved => return resolved,
            }
        }
        refusal.or(missing).map(|error| Err(error.into()))
    }

    fn by_index(&mut self, level: &Level, start: usize) -> Option<Result<Resolved, Blocked>> {
        let word = self.command.words[start];
        let index = whole_number(word)
            .or_else(|| word.text()?.trim().parse::<u16>().ok().map(usize::from))?;
        let may_exist = level.names().is_none_or(|names| index < names.all().len());
        may_exist.then(|| self.descend(level, index, start + 1))
    }

    fn by_name(
        &mut self,
        level: &Level,
        start: usize,
        find_loosely: fn(&Names, &str) -> Lookup,
    ) -> Option<Result<Resolved, Blocked>> {
        const MOST_TRIES: usize = 4;
        let (command, Some(names)) = (self.command, level.names()) else {
            return Some(Err(AWAITS_ANSWER));
        };
        let find = |name: &str| match names.find_exact(name) {
            Lookup::Missing if matches!(level, Level::Parameters(_)) || !is_path(name) => {
                find_loosely(names, name)
            }
            exact => exact,
        };
        let candidate = |end: usize| match command.words[start..end] {
            [Arg::Str(name)] => Some((find(name), end)),
            [_] => None,
            _ if !command.leaves_value(end) => None,
            ref several => Some((find(&join(several)?), end)),
        };
        let longest_first = (start + 1..=level.last_end(self.command))
            .rev()
            .filter_map(candidate);
        let mut refusal = None;
        for (lookup, end) in longest_first
            .filter(|(found, _)| *found != Lookup::Missing)
            .take(MOST_TRIES)
        {
            let found = match lookup {
                Lookup::Found(index) => self.descend(level, index, end),
                Lookup::Ambiguous(a, b) => {
                    return Some(Err(ambiguous(level.noun(), names, a, b).into()));
                }
                Lookup::Missing => continue,
            };
            match found {
                Err(Blocked::Refused(_)) => refusal = refusal.or(Some(found)),
                _ => return Some(found),
            }
        }
        refusal
    }

    /// Goes on from the member of a level that has this index.
    fn descend(&mut self, level: &Level, index: usize, next: usize) -> Result<Resolved, Blocked> {
        let id =
            |listing: &Option<Arc<Listing>>| listing.as_ref().map(|listing| listing.ids[index]);
        match level {
            Level::Tracks(tracks) => self.on_strip(id(tracks).map(Strip::Track), Some(index), next),
            Level::Devices(_, devices) => self.on_device(id(devices), Some(index), next),
            Level::Parameters(device) => {
                let parameter = device
                    .clone()
                    .map(|device| Parameter::Device(DeviceParameter { device, index }));
                self.finish(parameter, index, next)
            }
        }
    }

    /// Goes on from a track or a chain. `index` is its index if it is an ordinary track.
    fn on_strip(
        &mut self,
        strip: Option<Strip>,
        index: Option<usize>,
        next: usize,
    ) -> Result<Resolved, Blocked> {
        self.guess = Guess {
            track: index,
            device: None,
            parameter: None,
            ..self.guess
        };
        self.reached[TRACK] = strip.map(|strip| (strip.id(), next));
        let mixer = match self.command.subject {
            Subject::Send => return self.on_send(strip, index, next),
            Subject::Name if self.command.words.len() > next + 1 => {
                return Err(self.command.usage().into());
            }
            Subject::Name => {
                return Ok(self.name(self.tree.name(strip.ok_or(AWAITS_ANSWER)?.id()), next));
            }
            Subject::Cue | Subject::Crossfader => {
                self.live.check_reach()?;
                let Strip::Main(main) = strip.ok_or(AWAITS_ANSWER)? else {
                    return Err(ErrorCode::UnknownParameter
                        .because("only the main track has that; send @main as the track")
                        .into());
                };
                let index = if self.command.subject == Subject::Cue {
                    CUE
                } else {
                    CROSSFADER
                };
                return self.on_mixer_curve(main, index, next);
            }
            Subject::Device => {
                let owner = strip.map(Strip::id);
                let devices = owner.map_or(Err(AWAITS_ANSWER), |owner| {
                    self.tree
                        .list(&mut self.cx, self.live, Children::Devices(owner))
                });
                let devices = self.even_unconfirmed(devices)?;
                return self.choose(&Level::Devices(owner, devices), next);
            }
            subject => Mixer::of(subject).ok_or_else(|| self.command.usage())?,
        };
        self.on_control(strip, mixer, next)
    }

    /// Goes on to a send of the strip. `at` is the index of the word that names the send.
    fn on_send(
        &mut self,
        strip: Option<Strip>,
        track: Option<usize>,
        at: usize,
    ) -> Result<Resolved, Blocked> {
        let word = *self
            .command
            .words
            .get(at)
            .ok_or_else(|| self.command.usage())?;
        let by_word = |search: &mut Self| {
            let send =
                Walk::new(&mut search.cx, search.live, search.tree).send(strip, track, word)?;
            // A single letter is a place, as an index is. So a watch keeps to a return only if it
            // has given its name.
            if let Mixer::Send(_, Some(to)) = send
                && word.text().is_some_and(|word| word.len() > 1)
            {
                search.reached[BELOW_TRACK] = Some((to, at + 1));
            }
            search.on_control(strip, send, at + 1)
        };
        if self.kept.is_none() {
            return by_word(self);
        }
        self.by_kept(BELOW_TRACK, at, by_word, |search, to, next| {
            let index = search.tree.list_place(to).ok_or(Blocked::Moved)?.index;
            search.on_control(strip, Mixer::Send(index, Some(to)), next)
        })
    }

    fn on_control(
        &mut self,
        strip: Option<Strip>,
        mixer: Mixer,
        names: usize,
    ) -> Result<Resolved, Blocked> {
        match (strip, mixer) {
            (Some(Strip::Chain(_)), Mixer::State(State::Arm | State::Meter))
            | (Some(Strip::Main(_)), Mixer::State(State::Arm | State::Mute | State::Solo)) => {
                Err(ClientError::no_such_control().into())
            }
            (Some(Strip::Chain(chain)), Mixer::Volume | Mixer::Pan | Mixer::Send(..)) => {
                self.on_mixer_curve(chain, mixer.index(), names)
            }
            _ => self.finish(
                strip.map(|strip| Parameter::Mixer(strip.id(), mixer)),
                mixer.index(),
                names,
            ),
        }
    }

    /// Goes on to a mixer control whose curve is not built in, such as a chain's volume or the
    /// crossfader. It is calibrated like a parameter of a device.
    fn on_mixer_curve(
        &mut self,
        owner: NodeId,
        index: usize,
        names: usize,
    ) -> Result<Resolved, Blocked> {
        let device = self
            .tree
            .device(&mut self.cx, self.live, owner)?
            .confirmed()?;
        if device.ranges.is_empty() {
            let cause = "a chain of a MIDI rack has no fader, pan or sends; use its mute";
            return Err(ErrorCode::UnknownParameter.because(cause).into());
        }
        if index >= device.ranges.len() {
            let cause = "that mixer has no such control; a chain has one send for each return \
                chain of its rack";
            return Err(ErrorCode::UnknownSend.because(cause).into());
        }
        self.finish(
            Some(Parameter::Device(DeviceParameter { device, index })),
            index,
            names,
        )
    }

    fn on_device(
        &mut self,
        id: Option<NodeId>,
        index: Option<usize>,
        next: usize,
    ) -> Result<Resolved, Blocked> {
        self.reached[BELOW_TRACK] = id.map(|id| (id, next));
        self.guess.device = index;
        self.guess.parameter = None;
        self.names_of_device = next;
        let device = id.map_or(Err(AWAITS_ANSWER), |device| {
            self.tree.device(&mut self.cx, self.live, device)
        });
        let device = self.even_unconfirmed(device)?;
        self.choose(&Level::Parameters(device), next)
    }

    /// Accepts a parameter if the words after its name can be the rest of the command.
    fn finish(
        &mut self,
        parameter: Option<Parameter>,
        index: usize,
        names: usize,
    ) -> Result<Resolved, Blocked> {
        if let Some(Parameter::Device(parameter)) =
            parameter.as_ref().filter(|_| self.asks_for_name(names))
        {
            return Ok(self.name(parameter.name(), names + 1));
        }
        let command = self.command;
        let fits = match command.in_address {
            _ if command.action == Action::List => false,
            Some(in_address) => in_address <= names + 1,
            None if command.action.takes_value() => command.leaves_value(names),
            None => {
                command.words.len() - names <= usize::from(command.action.is_about_one_parameter())
            }
        };
        if !fits {
            return Err(command.usage().into());
        }
        self.guess.parameter = Some(index);
        Ok(self.resolved(Found::Parameter(parameter.ok_or(AWAITS_ANSWER)?), names))
    }

    fn resolved(&self, found: Found, names: usize) -> Resolved {
        Resolved {
            found,
            names,
            names_of_device: self.names_of_device,
            banked: self.banked,
        }
    }
}
