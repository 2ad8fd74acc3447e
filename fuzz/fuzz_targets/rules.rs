//! A rules file. Its comment lines that start with `#/` are messages to try against it.
#![no_main]

use libfuzzer_sys::fuzz_target;
use unitosc::unstable::config::Target;
use unitosc::unstable::osc::{self, Arg, Message};
use unitosc::unstable::rules::{Rewrite, RuleSet, SongShape};
use unitosc::unstable::source::Source;

fn argument(word: &str) -> Arg<'_> {
    let number = word.parse().map(Arg::Int).ok();
    let number = number.or(word.parse().map(Arg::Float).ok());
    number.unwrap_or(Arg::Str(word))
}

fuzz_target!(|data: &[u8]| {
    let text = String::from_utf8_lossy(data);
    let targets = [Target {
        name: "desk".into(),
        address: ([127, 0, 0, 1], 8000).into(),
    }];
    let rules = match RuleSet::compile(&Source::from_text("rules.toml", &text), &targets) {
        Ok(rules) => rules,
        Err(problems) => return problems.iter().for_each(|it| drop(it.to_string())),
    };
    let typed = text.lines().filter_map(|line| {
        let mut words = line.strip_prefix('#')?.split(' ');
        let address = words.next()?;
        Some(osc::encode(address, &Vec::from_iter(words.map(argument))))
    });
    let shape = SongShape {
        devices_per_track: vec![1, 2],
        sends: 2,
    };
    let (mut rewrite, mut feedback) = (Rewrite::default(), Vec::new());
    for packet in typed.chain(rules.every_control(&shape).into_iter().take(16)) {
        let Ok(message) = Message::parse(&packet) else {
            continue;
        };
        rules.apply(&message, &mut rewrite);
        for (_, made) in rewrite.iter() {
            Message::parse(made).expect("a rule makes OSC");
        }
        if let Some(mut control) = rules.control(&message) {
            control.touched(&message);
            for source in 0..control.sources().len() {
                for value in message.args() {
                    control.feed(source, value, &mut feedback);
                }
            }
        }
    }
});
