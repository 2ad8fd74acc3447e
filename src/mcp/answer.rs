//! What the answers of all tools share: how a complaint is worded, and how a long list is paged.

use std::error::Error;
use std::num::NonZeroUsize;
use std::ops::Range;

use crate::client::Complaint;

/// The text for the model. An `Err` is marked as the tool's failure.
pub type Answer = Result<String, Box<dyn Error>>;

const MOST_COMPLAINTS: usize = 20;

pub fn error_text(code: &str, message: &str) -> String {
    format!("error {code}: {message}")
}

pub fn complaint_text(complaint: &Complaint) -> String {
    match complaint.is_error() {
        true => error_text(&complaint.code, &complaint.message),
        false => format!("warning {}: {}", complaint.code, complaint.message),
    }
}

/// One line for each of the first complaints. Errors come first, so that none is left out for a
/// warning.
pub fn complaint_lines(complaints: &[Complaint]) -> Vec<String> {
    let mut sorted = Vec::from_iter(complaints);
    sorted.sort_by_key(|complaint| !complaint.is_error());
    let first = sorted.into_iter().take(MOST_COMPLAINTS);
    let mut lines = Vec::from_iter(first.map(complaint_text));
    if complaints.len() > lines.len() {
        lines.push(format!("and {} more", complaints.len() - lines.len()));
    }
    lines
}

/// Joins the lines into an answer.
pub fn from_lines(lines: &[String], has_failed: bool) -> Answer {
    match has_failed {
        true => Err(lines.join("\n").into()),
        false => Ok(lines.join("\n")),
    }
}

/// The part of a list that one answer shows.
pub struct Page {
    pub rows: Range<usize>,
    number: usize,
    count: usize,
}

impl Page {
    /// Pages count from 1, and the first is meant if no `number` is given.
    pub fn of(rows: usize, size: usize, number: Option<NonZeroUsize>) -> Result<Self, String> {
        let number = number.map_or(1, NonZeroUsize::get);
        let count = rows.div_ceil(size).max(1);
        if number > count {
            return Err(format!("there is no page {number}; the last is {count}"));
        }
        Ok(Self {
            rows: (number - 1) * size..rows.min(number * size),
            number,
            count,
        })
    }

    /// The list may be shorter than the one that the pages were counted for.
    pub fn part_of<'a, T>(&self, list: &'a [T]) -> &'a [T] {
        let end = self.rows.end.min(list.len());
        list.get(self.rows.start..end).unwrap_or_default()
    }

    /// The last line of the answer, if the list has several pages.
    pub fn footer(&self) -> Option<String> {
        let Self { number, count, .. } = *self;
        match count {
            1 => None,
            _ if number == count => Some(format!("Page {number} of {count}.")),
            _ => Some(format!(
                "Page {number} of {count}. Call again with page {} for more.",
                number + 1
            )),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pages_cover_a_list_exactly() {
        let rows = |rows, number| Page::of(rows, 10, NonZeroUsize::new(number)).map(|it| it.rows);
        assert_eq!(rows(0, 1), Ok(0..0));
        assert_eq!(rows(20, 2), Ok(10..20));
        assert_eq!(rows(21, 3), Ok(20..21));
        assert!(rows(20, 3).unwrap_err().contains("the last is 2"));
        assert!(rows(20, usize::MAX).is_err());
    }
}
