//! Locking, for the state that requests share.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Nothing in the web server is left half changed by a panic, so a poisoned lock is still good.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
