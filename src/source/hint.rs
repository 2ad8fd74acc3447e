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
        .or_else(|| name_with_space(before, after))
        .or_else(|| windows_path(before, after))
        .or_else(|| decimal_comma(before, after))
        .or_else(|| misspelt_value(before, after))
}

/// Help for a key or a table that a file has twice. `earlier` is all the text before it.
pub(super) fn repeated_key(earlier: &str, before: &str, after: &str) -> String {
    let name = |header: &str| {
        header
            .trim_start_matches([' ', '['])
            .split(']')
            .next()
            .unwrap_or_default()
            .to_owned()
    };
    if before.trim_start().starts_with('[') {
        return match name(after).as_str() {
            name @ ("rule" | "listen") => {
                format!("write [[{name}]] every time, with two brackets on each side")
            }
            name => format!("[{name}] is further up too: move these lines there"),
        };
    }
    let mut headers = earlier
        .lines()
        .rev()
        .map(str::trim_start)
        .filter(|line| line.starts_with('['));
    let is_whole_line = before.trim().is_empty();
    match headers
        .next()
        .filter(|header| is_whole_line && header.starts_with("[["))
    {
        Some(header) => {
            let name = name(header);
            format!(
                "if another {name} begins here, put a line that reads [[{name}]] above it; if not, delete one of the two"
            )
        }
        None if is_whole_line && after.starts_with("match") => {
            "begin each rule with a line that reads [[rule]]".into()
        }
        None => "this is set further up too: delete one of the two".into(),
    }
}

/// Finds `[Old Pad]` or `send A = 1`, where the parser has stopped in the name.
fn name_with_space(before: &str, after: &str) -> Option<String> {
    let line = format!("{before}{after}");
    let line = line.trim();
    let (name, is_heading) = match line.strip_prefix('[') {
        Some(heading) => (heading.split_once(']')?.0, true),
        None => (line.split_once('=')?.0.trim_end(), false),
    };
    let has_space = |part: &str| part.trim().contains(' ') && !part.contains(['"', '\'']);
    let is_json = name.contains(['{', '[', ':']);
    if before.contains('=') || is_json || !name.split('.').any(has_space) {
        return None;
    }
    let quote = |part: &str| match has_space(part) {
        true => format!("\"{}\"", part.trim()),
        false => part.to_owned(),
    };
    let quoted = Vec::from_iter(name.split('.').map(quote)).join(".");
    let example = match is_heading {
        true => format!("[{quoted}]"),
        false => format!("{quoted} = ..."),
    };
    Some(format!("a name with a space needs quotes: write {example}"))
}

fn windows_path(before: &str, after: &str) -> Option<String> {
    let line = format!("{before}{after}");
    let value = line.split_once(['=', ':'])?.1.trim_start();
    let path = value
        .trim_start_matches('"')
        .split(['"', '#'])
        .next()?
        .trim();
    let help = "a backslash starts an escape";
    match (
        value.contains('\\'),
        path.contains('\\') && !path.contains(['[', '{', '\'']),
    ) {
        (_, true) => Some(format!(
            "{help}: write the path with /, as \"{}\"",
            path.replace("\\\\", "/").replace('\\', "/")
        )),
        (true, _) if before.contains('\\') => Some(format!("{help}: write / or \\\\ instead")),
        _ => None,
    }
}

/// Reads the word that the parser stopped in as what it was probably meant to be.
fn misspelt_value(before: &str, after: &str) -> Option<String> {
    let is_end = |letter: char| letter.is_whitespace() || "=,[]{}#".contains(letter);
    let (lead, start) = before.split_at(before.rfind(is_end).map_or(0, |at| {
        at + before[at..].chars().next().map_or(1, char::len_utf8)
    }));
    let (end, rest) = after.split_at(after.find(is_end).unwrap_or(after.len()));
    let word = format!("{start}{end}");
    let next = rest.trim_start().chars().next();
    let digits = word.trim_start_matches(['-', '+']);
    let is_whole = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let is_value = lead.contains(['=', ':'])
        || lead.trim_end().ends_with([',', '[']) && !lead.trim_start().starts_with('[');
    if digits.strip_prefix('.').is_some_and(is_whole) {
        Some(format!(
            "a number needs a digit before its point: write {}",
            word.replacen('.', "0.", 1)
        ))
    } else if digits.strip_suffix('.').is_some_and(is_whole) {
        Some(format!(
            "a number needs a digit after its point: write {word}0"
        ))
    } else if let Some(whole) = lead
        .strip_suffix(',')
        .and_then(|lead| lead.rsplit(is_end).next())
        && whole.parse::<i64>().is_ok()
        && digits.starts_with(|first: char| first.is_ascii_digit())
    {
        Some(comma_help(whole, &word))
    } else if is_whole(digits)
        && (digits.starts_with('0') && digits != "0"
            || next.is_some_and(|next| next.is_ascii_digit()))
    {
        Some("a number has no spaces in it, and no zero in front".into())
    } else if !is_value || word.is_empty() || word.contains(['"', '\'']) {
        None
    } else if ["true", "false", "yes", "no", "on", "off"].contains(&word.to_lowercase().as_str()) {
        Some("write true or false, in small letters; any other word needs \"quotes\"".into())
    } else if digits.starts_with(|first: char| first.is_ascii_digit())
        && (word.parse::<f64>().is_err() || next.is_some_and(|next| !is_end(next)))
        || lead
            .trim_end()
            .ends_with(|last: char| last.is_ascii_digit())
    {
        Some("a number stands alone: with a unit, or as an address, it needs \"quotes\"".into())
    } else {
        None
    }
}

fn comma_help(whole: &str, fraction: &str) -> String {
    let cause = format!("{whole},{fraction} has a decimal comma or a thousands separator");
    match fraction.len() {
        3 if whole != "0" => format!("{cause}: write {whole}{fraction} or {whole}.{fraction}"),
        _ => format!("{cause}: write {whole}.{fraction}"),
    }
}

/// Finds `= 1,5` or `: 1,5` in the value that the parser stopped at.
fn decimal_comma(before: &str, after: &str) -> Option<String> {
    let value = format!("{}{after}", &before[before.rfind(['=', ':'])? + 1..]);
    let (whole, rest) = value.trim_start().split_once(',')?;
    let fraction = rest.split(|c: char| !c.is_ascii_digit()).next()?;
    (whole.parse::<i64>().is_ok() && !fraction.is_empty()).then(|| comma_help(whole, fraction))
}
