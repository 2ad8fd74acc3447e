//! Wakes the socket thread at its deadlines. A time-out on the poll itself would have the system
//! set and cancel a timer for every packet.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

const UNSET: u64 = u64::MAX;
const ENDED: u64 = u64::MAX - 1;

pub struct Alarm {
    start: Instant,
    /// Nanoseconds after `start`.
    due: Arc<AtomicU64>,
    thread: Thread,
}

impl Alarm {
    pub fn new(ring: impl Fn() + Send + 'static) -> io::Result<Self> {
        let start = Instant::now();
        let due = Arc::new(AtomicU64::new(UNSET));
        let shared = due.clone();
        let wait = move || {
            loop {
                let nanos = shared.load(Ordering::SeqCst);
                match Duration::from_nanos(nanos).checked_sub(start.elapsed()) {
                    _ if nanos == ENDED => return,
                    _ if nanos == UNSET => thread::park(),
                    Some(left) => thread::park_timeout(left),
                    None => {
                        let _ = shared.compare_exchange(
                            nanos,
                            UNSET,
                            Ordering::SeqCst,
                            Ordering::SeqCst,
                        );
                        ring();
                    }
                }
            }
        };
        let thread = thread::Builder::new()
            .name("alarm".into())
            .spawn(wait)?
            .thread()
            .clone();
        Ok(Self { start, due, thread })
    }

    /// Rings then, or earlier if it is already set earlier. Set it again after every ring.
    pub fn ring_by(&self, deadline: Instant) {
        let nanos = (deadline - self.start).as_nanos() as u64;
        if self.due.fetch_min(nanos, Ordering::SeqCst) > nanos {
            self.thread.unpark();
        }
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        self.due.store(ENDED, Ordering::SeqCst);
        self.thread.unpark();
    }
}
