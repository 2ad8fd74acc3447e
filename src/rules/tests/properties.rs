use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::osc::pattern::{Pattern, Token};
use crate::rules::index::Search;
use crate::testing::seeded;

fn patterns() -> impl Strategy<Value = String> {
    let pieces = [
        "a", "é", "/", "*", "?", "[a-b]", "[!a]", "[a-z]", "{a,ab,}", "{x}", "{y}",
    ];
    prop::collection::vec(select(pieces.to_vec()), 0..6)
        .prop_map(|pieces| format!("/{}", pieces.concat()))
}

/// Matching by its definition, trying every split.
fn matches_slowly(tokens: &[Token], address: &str) -> bool {
    let Some((token, later)) = tokens.split_first() else {
        return address.is_empty();
    };
    let mut splits = (0..=address.len()).filter_map(|at| address.split_at_checked(at));
    splits.any(|(head, tail)| {
        let single = head.chars().count() == 1;
        let fits = match token {
            Token::Literal(text) => head == text,
            _ if head.contains('/') => false,
            Token::AnyRun => true,
            Token::Capture => !head.is_empty(),
            Token::AnyChar => single,
            Token::Choice(words) => words.iter().any(|word| word == head),
            Token::Class { negated, ranges } => {
                single
                    && head.contains(|c| ranges.iter().any(|r| (r.0..=r.1).contains(&c)))
                        != *negated
            }
        };
        fits && matches_slowly(later, tail)
    })
}

const VALID: [&str; 4] = [
    "match = '/{n}'; feedback = true; send = '/unit/device/set'; args = [ '{n-1}' , 0 , 1 , { arg = 0 , from = [ 0 , 1 ] , to = [ 2 , 9 ] , curve = 'log' } ]",
    "match = '/{n}'; feedback = true; refresh = { n = '1-3' }; target = 'desk'; args = [ { arg = 1 , curve = 'table' , points = [ [ 0 , 1 ] , [ 2 , 9 ] ] } , { rest = 2 } ]",
    "match = '/*'; when = { arg = 0 , not = 2 }; send = '/x/{0+1:02}'; args = [ { arg = 0 , curve = 'power' , exponent = 2 , offset = 1 , type = 'int' } ]",
    "match = '/a'; feedback = true; send = '/live/track/set/send'; args = [ { rest = 0 } ]",
];

const ODD_WORDS: &str = "0 -1 1 63 64 1e38 1e-320 nan inf '' '{' '{63}' 'é' [] {} “ ] } \
    'aleph-note' 'soundweb-gain' 'live-send' 'linear' 'string' rest value mid 9223372036854775807";

fn arguments() -> impl Strategy<Value = Vec<Arg<'static>>> {
    let arg = prop_oneof![
        any::<i32>().prop_map(Arg::Int),
        prop::num::f32::ANY.prop_map(Arg::Float),
        prop::num::f64::ANY.prop_map(Arg::Double),
        select(vec![
            Arg::Str("nan"),
            Arg::Str(""),
            Arg::Bool(true),
            Arg::Other {
                tag: b'?',
                data: &[]
            }
        ]),
    ];
    prop::collection::vec(arg, 0..5)
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn the_index_finds_the_rule_that_trying_each_would(
        patterns in prop::collection::vec(patterns(), 1..6),
        address in "/[abé/]{0,5}",
    ) {
        let valid = patterns.iter().filter(|pattern| Pattern::parse(pattern).is_ok());
        let texts: Vec<_> = valid.map(|pattern| format!("match = '{pattern}'; drop = true")).collect();
        let set = compiled(&texts.iter().map(String::as_str).collect::<Vec<_>>()).unwrap();
        let expected = set.rules.iter().position(|rule| matches_slowly(rule.pattern.tokens(), &address));
        let bytes = osc::encode(&address, &[]);
        let found = set.first_match(&Message::parse(&bytes).unwrap(), &mut Search::default());
        prop_assert_eq!(found.map(|found| found.0), expected);
        prop_assert!(set.hidden().all(|(hidden, _)| Some(hidden) != expected));
    }

    #[test]
    fn damaged_rules_and_odd_messages_never_panic_or_send_nan(
        rule in select(VALID.to_vec()),
        damage in prop::collection::vec((0..64usize, select(ODD_WORDS.split(' ').collect::<Vec<_>>())), 0..3),
        address in "/[a1é]{1,2}",
        args in arguments(),
    ) {
        let mut words: Vec<_> = rule.split(' ').collect();
        for (at, word) in damage {
            let at = at % words.len();
            words[at] = word;
        }
        let set = compiled(&[&words.join(" ")]).unwrap_or_else(|errors| {
            assert!(errors[0].to_string().starts_with("a.toml:"));
            RuleSet::default()
        });
        set.every_control(&SongShape { devices_per_track: vec![1, 2], sends: 1 });
        let bytes = osc::encode(&address, &args);
        let mut out = Rewrite::default();
        let mut back = Vec::new();
        let message = Message::parse(&bytes).unwrap();
        set.apply(&message, &mut out);
        if let Some(mut control) = set.control(&message) {
            control.touched(&message);
            control.feed(0, args[0], &mut back);
        }
        let sent = out.iter().map(|(_, bytes)| bytes).chain([&back[..]]);
        for message in sent.filter_map(|bytes| Message::parse(bytes).ok()) {
            prop_assert!(!message.args().filter_map(Arg::number).any(f64::is_nan));
        }
    }
}
