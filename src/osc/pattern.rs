//! OSC 1.0 address patterns, with `{name}` captures.
//!
//! Matching fills one table of address length by token count, so no address makes it backtrack.

use arrayvec::ArrayVec;
use unicode_normalization::UnicodeNormalization;

/// Longer addresses match no pattern.
pub const MAX_ADDRESS: usize = 1024;
const MAX_PATTERN: usize = 512;
const MAX_CAPTURES: usize = 16;
/// One bit of a `u64` for each token, and one for the end.
pub const MAX_TOKENS: usize = 63;

pub type Captures<'a> = ArrayVec<&'a str, MAX_CAPTURES>;

/// Only `Literal` can match a `/`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Token {
    Literal(String),
    /// `?`
    AnyChar,
    /// `*`
    AnyRun,
    /// `[a-z]` or `[!a-z]`
    Class {
        negated: bool,
        ranges: Vec<(char, char)>,
    },
    /// `{a,b}`
    Choice(Vec<String>),
    /// `{name}`: one character or more.
    Capture,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    tokens: Vec<Token>,
    names: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadPattern {
    #[error("an address begins with /")]
    NoSlash,
    #[error(
        "a pattern takes at most {MAX_PATTERN} bytes, {MAX_TOKENS} pieces and {MAX_CAPTURES} captures"
    )]
    TooLong,
    #[error("an address cannot hold control characters")]
    Control,
    #[error(
        "`{0}` has no partner within this part of the address; to match the character itself, write [{0}]"
    )]
    Unpaired(char),
    #[error("`[{0}]` is empty or runs backwards; write a set such as [abc] or [1-8]")]
    Class(String),
    #[error(
        "`{{{0}}}` is neither a capture such as {{track}} (letters, digits and _) nor a choice such as {{a,b}}"
    )]
    Name(String),
    #[error("the capture `{{{0}}}` appears twice; give each its own name")]
    Repeated(String),
}

impl Token {
    /// Every text that this token matches, if there are at most `most`.
    pub fn spellings(&self, most: usize) -> Option<Vec<String>> {
        let all: Vec<String> = match self {
            Self::Literal(text) => vec![text.clone()],
            Self::Choice(words) => words.clone(),
            Self::Class {
                negated: false,
                ranges,
            } => {
                let chars = ranges.iter().flat_map(|&(low, high)| low..=high);
                chars
                    .filter(|&c| c != '/')
                    .take(most + 1)
                    .map(String::from)
                    .collect()
            }
            _ => return None,
        };
        (all.len() <= most).then_some(all)
    }

    /// The length of a way to match the start of `rest` after which `fits` holds, the longest
    /// first. Runs are not handled here.
    fn step(&self, rest: &str, fits: impl Fn(usize) -> bool) -> Option<usize> {
        let word = |word: &String| rest.starts_with(word.as_str()).then_some(word.len());
        let first = || rest.chars().next().filter(|&c| c != '/');
        let length = match self {
            Self::Literal(text) => word(text),
            Self::Choice(words) => words.iter().filter_map(word).filter(|&n| fits(n)).max(),
            Self::Class { negated, ranges } => first()
                .filter(|c| ranges.iter().any(|(low, high)| (low..=high).contains(&c)) != *negated)
                .map(char::len_utf8),
            Self::AnyChar | Self::AnyRun | Self::Capture => first().map(char::len_utf8),
        };
        length.filter(|&length| fits(length))
    }
}

fn class(body: &str) -> Result<Token, BadPattern> {
    let members = body.strip_prefix('!').filter(|rest| !rest.is_empty());
    let chars: Vec<char> = members.unwrap_or(body).chars().collect();
    let mut rest = &chars[..];
    let mut ranges = Vec::new();
    while let [low, '-', high, tail @ ..] | [low @ high, tail @ ..] = rest {
        ranges.push((*low, *high));
        rest = tail;
    }
    if ranges.is_empty() || ranges.iter().any(|(low, high)| low > high) {
        return Err(BadPattern::Class(body.into()));
    }
    Ok(Token::Class {
        negated: members.is_some(),
        ranges,
    })
}

fn braces(body: &str, names: &mut Vec<String>) -> Result<Token, BadPattern> {
    if body.contains('{') {
        return Err(BadPattern::Unpaired('{'));
    }
    if body.contains(',') {
        return Ok(Token::Choice(
            body.split(',').map(|word| word.trim().into()).collect(),
        ));
    }
    let is_name = body.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && body.chars().all(|c| c.is_alphanumeric() || c == '_');
    if !is_name {
        return Err(BadPattern::Name(body.into()));
    }
    if names.iter().any(|name| name == body) {
        return Err(BadPattern::Repeated(body.into()));
    }
    names.push(body.into());
    Ok(Token::Capture)
}

/// The word, and its form with separate accents if that differs. macOS produces both.
pub fn accent_forms(word: &str) -> Vec<String> {
    let mut forms = vec![word.nfc().collect::<String>(), word.nfd().collect()];
    forms.dedup();
    forms
}

/// Turns each accented word into a choice of its two forms, so that addresses need no normalising.
fn with_both_accents(tokens: Vec<Token>) -> Vec<Token> {
    let mut result = Vec::new();
    for token in tokens {
        match token {
            Token::Choice(words) => {
                result.push(Token::Choice(
                    words.iter().flat_map(|word| accent_forms(word)).collect(),
                ));
            }
            Token::Literal(text) if !text.is_ascii() => {
                for piece in text.split_inclusive('/') {
                    let word = piece.trim_end_matches('/');
                    push_word(&mut result, word);
                    push_word(&mut result, &piece[word.len()..]);
                }
            }
            other => result.push(other),
        }
    }
    result
}

fn push_word(tokens: &mut Vec<Token>, word: &str) {
    match (accent_forms(word), tokens.last_mut()) {
        _ if word.is_empty() => {}
        (forms, _) if forms.len() > 1 => tokens.push(Token::Choice(forms)),
        (_, Some(Token::Literal(text))) => text.push_str(word),
        _ => tokens.push(Token::Literal(word.into())),
    }
}

impl Pattern {
    pub fn parse(text: &str) -> Result<Self, BadPattern> {
        if !text.starts_with('/') {
            return Err(BadPattern::NoSlash);
        }
        if text.len() > MAX_PATTERN {
            return Err(BadPattern::TooLong);
        }
        if text.contains(char::is_control) {
            return Err(BadPattern::Control);
        }
        let text: String = text.nfc().collect();
        let mut tokens = Vec::new();
        let mut names = Vec::new();
        let mut chars = text.chars();
        while let Some(c) = chars.next() {
            let mut enclosed = |close| {
                let parts = chars.as_str().split_once(close);
                let parts = parts.filter(|(body, _)| !body.contains('/'));
                let (body, rest) = parts.ok_or(BadPattern::Unpaired(c))?;
                chars = rest.chars();
                Ok(body)
            };
            match (c, tokens.last_mut()) {
                ('*', Some(Token::AnyRun)) => {}
                ('*', _) => tokens.push(Token::AnyRun),
                ('?', _) => tokens.push(Token::AnyChar),
                ('[', _) => tokens.push(class(enclosed(']')?)?),
                ('{', _) => tokens.push(braces(enclosed('}')?, &mut names)?),
                ('}', _) => return Err(BadPattern::Unpaired(c)),
                (_, Some(Token::Literal(text))) => text.push(c),
                _ => tokens.push(Token::Literal(c.into())),
            }
        }
        let tokens = with_both_accents(tokens);
        if tokens.len() > MAX_TOKENS || names.len() > MAX_CAPTURES {
            return Err(BadPattern::TooLong);
        }
        Ok(Self { tokens, names })
    }

    pub fn tokens(&self) -> &[Token] {
        &self.tokens
    }

    /// The captures' names, in order.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The captured texts, if the whole address matches. Earlier tokens take as much as they can.
    pub fn captures<'a>(&self, address: &'a str) -> Option<Captures<'a>> {
        if let [Token::Literal(text)] = &self.tokens[..] {
            return (text == address).then(Captures::new);
        }
        if address.len() > MAX_ADDRESS {
            return None;
        }
        let mut table = ArrayVec::new();
        self.fill_suffix_table(address, &mut table);
        let fits = |token: usize, at: usize| table[at] >> token & 1 == 1;
        if !fits(0, 0) {
            return None;
        }
        let mut captures = Captures::new();
        let mut at = 0;
        for (index, token) in self.tokens.iter().enumerate() {
            let rest = &address[at..];
            let next_fits = |length: usize| fits(index + 1, at + length);
            let length = match token {
                Token::AnyRun | Token::Capture => {
                    (0..=rest.find('/').unwrap_or(rest.len())).rfind(|&n| next_fits(n))?
                }
                _ => token.step(rest, next_fits)?,
            };
            if *token == Token::Capture {
                captures.push(&rest[..length]);
            }
            at += length;
        }
        Some(captures)
    }

    /// Bit `t` of entry `at` says that the tokens from `t` on match the address from byte `at` on.
    fn fill_suffix_table(&self, address: &str, table: &mut ArrayVec<u64, { MAX_ADDRESS + 1 }>) {
        table.extend(std::iter::repeat_n(0u64, address.len() + 1));
        table[address.len()] = 1 << self.tokens.len();
        // A token need not be tried until what follows it has matched somewhere.
        let mut found = table[address.len()];
        for at in (0..=address.len()).rev() {
            let Some(rest) = address.get(at..) else {
                continue;
            };
            for (index, token) in self.tokens.iter().enumerate().rev() {
                let this = 1 << index;
                let next = 2 << index;
                let is_run = matches!(token, Token::AnyRun | Token::Capture);
                let wanted = if is_run { this | next } else { next };
                if found & wanted == 0 {
                    continue;
                }
                let matches = *token == Token::AnyRun && table[at] & next != 0
                    || token
                        .step(rest, |length| table[at + length] & wanted != 0)
                        .is_some();
                if matches {
                    table[at] |= this;
                    found |= this;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn captures<'a>(pattern: &str, address: &'a str) -> Option<Vec<&'a str>> {
        Some(Pattern::parse(pattern).unwrap().captures(address)?.to_vec())
    }

    #[test]
    fn wildcards_follow_osc_1_0() {
        for (pattern, matching, other) in [
            ("/fader[0-9]", "/fader1", "/fader12"),
            ("/{1,10}/x", "/10/x", "/100/x"),
            ("/a/*", "/a/", "/a/b/c"),
            ("/*b*b", "/abbab", "/abba"),
            ("/fl?te à", "/flûte à", "/fl/te à"),
            ("/a/e\u{301}/b", "/a/é/b", "/a/e/b"),
            ("/{é,x}/é", "/e\u{301}/e\u{301}", "/e/e"),
            ("/[!a-c]", "/d", "/b"),
            ("/a[!x]b", "/a-b", "/a/b"),
            ("/[a-]", "/-", "/b"),
            ("/x{,y}", "/x", "/xyy"),
            ("/[*]", "/*", "/a"),
            ("/1/fader{n}", "/1/fader1", "/1/fader1/z"),
            ("/1/fader{n}", "/1/faderé", "/1/fader"),
        ] {
            assert!(
                captures(pattern, matching).is_some(),
                "{pattern} {matching}"
            );
            assert!(captures(pattern, other).is_none(), "{pattern} {other}");
        }
    }

    #[test]
    fn earlier_captures_take_the_most() {
        assert_eq!(
            captures("/{a}_{b}/{c}", "/x_y_é/12").unwrap(),
            ["x_y", "é", "12"]
        );
    }

    #[test]
    fn many_stars_do_not_backtrack() {
        let pattern = format!("/{}b", "*a".repeat(30));
        assert_eq!(captures(&pattern, &format!("/{}", "a".repeat(1000))), None);
        assert_eq!(
            captures("/*", &format!("/{}", "a".repeat(MAX_ADDRESS))),
            None
        );
    }

    #[test]
    fn malformed_patterns_are_refused() {
        for text in [
            "a", "/{a", "/a}", "/[a/b]", "/[]", "/[9-1]", "/{}", "/{1}", "/{a}/{a}",
        ] {
            assert!(Pattern::parse(text).is_err(), "{text}");
        }
    }
}
