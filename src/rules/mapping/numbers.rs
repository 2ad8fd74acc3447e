//! Small facts about numbers that several curves need.

/// Whether the numbers only rise or only fall, with no two the same.
pub(super) fn is_strictly_monotone(numbers: impl Iterator<Item = f64> + Clone) -> bool {
    numbers.clone().is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b)
}

/// The nearest int32, unless there is none.
pub fn nearest_int(number: f64) -> Option<i32> {
    let rounded = number.round();
    (f64::from(i32::MIN)..=f64::from(i32::MAX))
        .contains(&rounded)
        .then_some(rounded as i32)
}
