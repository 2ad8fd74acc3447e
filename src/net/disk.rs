//! The disk thread: reloads what the user saves, and writes what the engine learns.

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, bounded, never, select};

use super::shared::{Options, Order, Report, Shared};
use super::watcher::{Changed, Watcher};
use crate::config::Config;
use crate::engine::{Notice, Ticket};
use crate::profile::{
    Journal, Save, Store, read_fragile, read_listeners, write_fragile, write_listeners,
};
use crate::rules::Loader;
use crate::snapshot::{self, Draft};
use crate::source::{Diagnostic, Source};

/// A save in place empties the file first, so a change is read once it has been quiet this long.
const QUIET: Duration = Duration::from_millis(50);
const LONGEST_WAIT: Duration = Duration::from_millis(180);

pub enum Job {
    Save(Save),
    Journal(Option<Journal>),
    Fragile(Vec<String>),
    Listeners(Vec<u8>),
    Snapshot(Ticket, Box<Draft>),
    DeleteSnapshot(Ticket, String),
    Free(Arc<dyn Send + Sync>),
}

/// What an earlier run has left for this one.
pub struct Leftovers {
    pub journal: Option<Journal>,
    pub fragile: Vec<String>,
    pub listeners: Vec<u8>,
}

struct Disk {
    shared: Arc<Shared>,
    options: Options,
    watcher: Option<Watcher>,
    loader: Loader,
    store: Store,
    snapshots: snapshot::Store,
    config_problem: Option<Diagnostic>,
    rule_problems: Vec<Diagnostic>,
    /// The tables that the user has been told need a restart.
    need_restart: Vec<&'static str>,
    is_unwritable: bool,
}

/// Returns once everything is loaded.
pub(super) fn start(
    shared: Arc<Shared>,
    options: Options,
    jobs: Receiver<Job>,
) -> io::Result<(JoinHandle<()>, Leftovers)> {
    let (loaded, leftovers) = bounded(1);
    // The first load happens there too, so that a reload can use its memory again.
    let thread = thread::Builder::new().name("disk".into()).spawn(move || {
        let (disk, journal) = Disk::open(shared, options);
        let _ = loaded.send(Leftovers {
            journal: journal.filter(|_| !options.only_reads),
            fragile: read_fragile(disk.store.folder()),
            listeners: read_listeners(disk.store.folder()),
        });
        disk.run(&jobs);
    })?;
    Ok((thread, leftovers.recv().map_err(io::Error::other)?))
}

impl Disk {
    fn open(shared: Arc<Shared>, options: Options) -> (Self, Option<Journal>) {
        let config = shared.config.load_full();
        let watcher = Watcher::new(&config).inspect_err(|error| {
            let text = format!("files cannot be watched ({error}), so changes need a restart");
            shared.report(Report::Notice(Notice::Warning(text)));
        });
        let journal = Journal::read(&config.files.profiles).unwrap_or_else(|problem| {
            shared.report(Report::Problem(problem));
            None
        });
        let mut disk = Self {
            shared,
            options,
            watcher: watcher.ok(),
            loader: match options.built_in_rules {
                Some(text) => Loader::with_built_in(Source::from_text("built-in", text)),
                None => Loader::default(),
            },
            store: Store::open(&config.files.profiles),
            snapshots: snapshot::Store::open(&config.files.snapshots),
            config_problem: None,
            rule_problems: Vec::new(),
            need_restart: Vec::new(),
            is_unwritable: false,
        };
        disk.load_rules();
        disk.publish_snapshots();
        disk.publish();
        (disk, journal)
    }

    /// Runs until the socket thread has ended and all its jobs are done.
    fn run(mut self, jobs: &Receiver<Job>) {
        let mut changes = self
            .watcher
            .as_ref()
            .map_or_else(never, |watcher| watcher.changes.clone());
        let mut changed = Changed::Stored;
        // When the first and the last change came that are not yet read.
        let mut span: Option<(Instant, Instant)> = None;
        loop {
            let due = span.map(|(first, last)| (first + LONGEST_WAIT).min(last + QUIET));
            select! {
                recv(jobs) -> job => match job {
                    Ok(job) => self.work(std::iter::once(job).chain(jobs.try_iter().take(256))),
                    Err(_) => return,
                },
                recv(changes) -> change => match change {
                    Ok(change) => {
                        changed = changed.max(change);
                        span = Some((span.map_or_else(Instant::now, |(first, _)| first), Instant::now()));
                    }
                    Err(_) => changes = never(),
                },
                recv(due.map_or_else(never, crossbeam_channel::at)) -> _ => {
                    span = None;
                    self.reload(std::mem::replace(&mut changed, Changed::Stored));
                }
            }
        }
    }

    fn say(&self, notice: Notice) {
        self.shared.report(Report::Notice(notice));
    }

    fn work(&mut self, jobs: impl Iterator<Item = Job>) {
        let mut has_saves = false;
        let mut newest_listeners = None;
        for job in jobs {
            match job {
                Job::Save(save) => {
                    self.store.put(save);
                    has_saves = true;
                }
                Job::Journal(journal) => {
                    let written = Journal::write(self.store.folder(), journal.as_ref());
                    if written.is_err() {
                        self.note_written(written);
                    }
                    self.shared.order(Order::JournalWritten);
                }
                Job::Fragile(names) => {
                    let written = write_fragile(self.store.folder(), &names);
                    if written.is_err() {
                        self.note_written(written);
                    }
                    self.shared.order(Order::FragileWritten);
                }
                Job::Listeners(stops) => newest_listeners = Some(stops),
                Job::Snapshot(ticket, draft) => {
                    let written = self.snapshots.save(&draft);
                    self.report_snapshot(ticket, written);
                }
                Job::DeleteSnapshot(ticket, name) => {
                    let deleted = self.snapshots.delete(&name);
                    self.report_snapshot(ticket, deleted);
                }
                Job::Free(large) => drop(large),
            }
        }
        if let Some(stops) = newest_listeners.filter(|_| !self.options.only_reads) {
            let written = write_listeners(self.store.folder(), &stops);
            if written.is_err() {
                self.note_written(written);
            }
        }
        if has_saves {
            // A hand edit that was only just saved must not be written over.
            self.store.rescan();
            let written = self.store.write();
            self.note_written(written);
            self.publish();
        }
    }

    fn note_written(&mut self, written: io::Result<()>) {
        let was_unwritable = std::mem::replace(&mut self.is_unwritable, written.is_err());
        if let (Err(error), false) = (written, was_unwritable) {
            let folder = self.store.folder().display();
            self.say(Notice::Warning(format!(
                "cannot write to {folder}: {error}. Everything still works, but what is learned now is lost at exit"
            )));
        }
    }

    fn reload(&mut self, changed: Changed) {
        if changed >= Changed::ProfilesFolder {
            // Before reading, so that no later save is missed.
            if let Some(Err(error)) = self.watcher.as_mut().map(Watcher::rearm) {
                self.say(Notice::Warning(format!(
                    "some files are no longer watched: {error}"
                )));
            }
        }
        if changed == Changed::Everything {
            let before = self.shared.rules.load().len();
            self.load_config();
            self.load_rules();
            let count = self.shared.rules.load().len();
            if before + count > 0 {
                self.say(Notice::Info(format!("rules reloaded: {count} in use")));
            }
        }
        self.store.rescan();
        self.snapshots.rescan();
        self.publish_snapshots();
        self.publish();
    }

    fn load_config(&mut self) {
        let old = self.shared.config.load_full();
        let Some(path) = &old.path else { return };
        let loaded = Config::load(Some(path)).and_then(|mut new| {
            new.open(self.options.opening);
            let mut restart = old.needs_restart(&new);
            // Of the demo's other tables, some differ from the file's however often it is restarted.
            restart.retain(|&table| !old.is_demo || table == "listen");
            let merged = old.updated(&new);
            merged
                .check_loops()
                .map_err(|cause| Diagnostic::about(path, cause))?;
            Ok((merged, restart))
        });
        self.config_problem = loaded.as_ref().err().cloned();
        let Ok((merged, restart)) = loaded else {
            return;
        };
        if merged != *old {
            self.say(Notice::Info("settings reloaded".into()));
            self.shared.config.store(Arc::new(merged));
        }
        if !restart.is_empty() && restart != self.need_restart {
            self.say(Notice::Warning(format!(
                "changes to [{}] need a restart",
                restart.join("], [")
            )));
        }
        self.need_restart = restart;
    }

    fn load_rules(&mut self) {
        let config = self.shared.config.load();
        let (rules, problems) = self.loader.load(&config.files.rules, &config.targets);
        self.shared.rules.store(Arc::new(rules));
        self.shared.rules_revision.fetch_add(1, Ordering::Relaxed);
        self.rule_problems = problems;
    }

    /// The engine gets the new shelf first, so that a recall after the reply finds it.
    fn report_snapshot(&mut self, ticket: Ticket, result: Result<(), String>) {
        self.publish_snapshots();
        self.publish();
        self.shared.order(Order::SnapshotWritten(ticket, result));
    }

    fn publish_snapshots(&self) {
        self.shared.shelf.store(Arc::new(self.snapshots.shelf()));
    }

    fn publish(&mut self) {
        self.shared.library.store(Arc::new(self.store.library()));
        let problems = self
            .config_problem
            .iter()
            .chain(&self.rule_problems)
            .chain(self.store.errors())
            .chain(self.snapshots.problems());
        let problems = Arc::new(problems.cloned().collect::<Vec<_>>());
        let before = self.shared.problems.swap(problems.clone());
        for problem in problems.iter().filter(|problem| !before.contains(problem)) {
            self.shared.report(Report::Problem(problem.clone()));
        }
        self.shared.order(Order::Reload);
    }
}
