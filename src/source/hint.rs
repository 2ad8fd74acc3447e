//! Guesses at what the writer meant.

/// Comparing costs the product of two lengths, and no one misspells a longer word.
const MAX_WORD: usize = 128;

/// The candidate that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    if word.len() > MAX_WORD {
        return None;
    }
    let word = word.to_lowercase();
    let slips = (word.chars().count() / 3).max(1);
    let distance = |candidate: &'a str| {
        let known = candidate.to_lowercase();
        let distance = strsim::osa_distance(&word, &known);
        let shares_start = word.len().min(known.len()) >= 3
            && (known.starts_with(&word) || word.starts_with(&known));
        (distance <= slips || shares_start).then_some((distance, candidate))
    };
    let candidates = candidates.into_iter().filter(|c| c.len() <= MAX_WORD);
    let best = candidates.filter_map(distance).min_by_key(|found| found.0);
    best.map(|found| found.1)
}

/// Help for an unknown word: the nearest candidate, or else all of them.
pub fn suggest(word: &str, candidates: &[&str]) -> String {
    match nearest(word, candidates.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("use one of: {}", candidates.join(", ")),
    }
}

/// Names a typing habit that may explain a parse error between `before` and `after`.
pub(super) fn typing(before: &str, after: &str) -> Option<String> {
    if before
        .chars()
        .chain(after.chars())
        .take(3)
        .eq("```".chars())
    {
        return Some("this is a Markdown fence, pasted with the text: delete the line".into());
    }
    if before.trim_end().ends_with('=') && after.trim().is_empty() {
        return Some("the value is missing: write one after the =, or delete the line".into());
    }
    let comment = after.find('#').unwrap_or(after.len());
    let by_nearness = after[..comment].chars().take(1).chain(before.chars().rev());
    let mut suspects = by_nearness
        .take(80)
        .chain(after[..comment].chars().take(80));
    let character = suspects.find_map(|c| match c {
        '“' | '”' | '„' | '‘' | '’' | '«' | '»' => Some(format!(
            "{c} is a curly quote: type a straight one (\"), and turn off smart quotes \
             (in TextEdit: Edit, Substitutions)"
        )),
        '\u{a0}' | '\u{202f}' | '\u{2007}' => {
            Some("this line has a non-breaking space: replace it with an ordinary one".into())
        }
        '\u{2000}'..='\u{200d}' | '\u{3000}' | '\u{feff}' => Some(format!(
            "this line has an invisible character, U+{:04X}: delete it",
            u32::from(c)
        )),
        '−' | '–' | '—' => Some(format!("{c} is a typographic dash: type a plain minus (-)")),
        _ => None,
    });
    character
        .or_else(|| decimal_comma(before, after))
        .or_else(|| {
            let help = "a backslash starts an escape: write paths with / or \\\\";
            before.ends_with('\\').then(|| help.into())
        })
}

/// Finds `= 1,5` or `: 1,5` in the value that the parser stopped at.
fn decimal_comma(before: &str, after: &str) -> Option<String> {
    let value = format!("{}{after}", &before[before.rfind(['=', ':'])? + 1..]);
    let (whole, rest) = value.trim_start().split_once(',')?;
    let fraction = rest.split(|c: char| !c.is_ascii_digit()).next()?;
    (whole.parse::<i64>().is_ok() && !fraction.is_empty()).then(|| {
        format!(
            "{whole},{fraction} has a decimal comma or a thousands separator: \
             write {whole}.{fraction} or {whole}{fraction}"
        )
    })
}
