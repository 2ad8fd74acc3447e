// Where the player left off, which lasts over a reload unless storage is blocked.

/** @param {string} key */
export function recall(key) {
  try {
    return localStorage.getItem(`play ${key}`);
  } catch {
    return null;
  }
}

/**
 * @param {string} key
 * @param {string | number} value
 */
export function remember(key, value) {
  try {
    localStorage.setItem(`play ${key}`, String(value));
  } catch {
    // It lasts until the page closes.
  }
}
