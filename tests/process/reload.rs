//! Files saved while the proxy runs.

use std::fs;

use unitosc::unstable::sim::Song;

use crate::stage::*;

fn rule(address: &str) -> String {
    format!("[[rule]]\nmatch = '{address}'\nsend = '/unit/ping'\n")
}

#[test]
fn rules_follow_a_new_folder_a_rename_an_edit_and_a_removal() {
    // With no Live, a message that matches no rule gets no reply.
    let stage = Stage::new();
    let (proxy, client) = (stage.run(), stage.client());
    let is_ruled = |address| client.ask(address) == "/unit/pong";

    stage.write("rules/a.toml", &rule("/first"));
    until("the new folder is read", || is_ruled("/first"));
    for address in ["/second", "/third"] {
        stage.write("rules/.a.swp", &rule(address));
        fs::rename(stage.path("rules/.a.swp"), stage.path("rules/a.toml")).unwrap();
        until("the rename is seen", || is_ruled(address));
    }
    stage.write("rules/a.toml", &rule("/fourth"));
    until("the edit is seen", || is_ruled("/fourth"));
    assert!(!is_ruled("/third"));

    stage.write("rules/a.toml", "[[rule]]\nmatch = /fifth\n");
    proxy.await_line("a.toml:2:");
    assert!(is_ruled("/fourth"));
    fs::remove_file(stage.path("rules/a.toml")).unwrap();
    until("the removal is seen", || !is_ruled("/fourth"));
}

#[test]
fn settings_change_and_survive_a_broken_file() {
    let (stage, _live) = Stage::with(small_song());
    let (proxy, client) = (stage.run(), stage.client());
    let too_loud = || client.ask("/unit/track/set/volume 0 20 dB");
    assert_has(&too_loud(), &["clamped"]);

    stage.configure("[calibration]\nout_of_range = 'refuse'");
    proxy.await_line("settings reloaded");
    until("it refuses", || too_loud().contains("out_of_range"));
    stage.configure("[calibration]\nout_of_rang = 'clamp'");
    proxy.await_line("proxy.toml:14:1");
    assert_has(
        &client.ask("/unit/track/set/volume Pad 30 dB"),
        &["out_of_range"],
    );
}

#[test]
fn profiles_are_added_edited_broken_and_removed() {
    let (stage, _live) = Stage::with(Song::demo());
    let (proxy, client) = (stage.run(), stage.client());
    let range_is = |end| {
        client
            .ask("/unit/device/describe 3 0 Frequency")
            .ends_with(end)
    };
    assert!(range_is("20.0 135.0 0"));

    stage.write("profiles/mine.json", SHORT_FORM);
    until("it is added", || range_is("26.0 19900.0 1"));
    stage.write("profiles/mine.json", &SHORT_FORM.replace("19900", "18000"));
    until("it is edited", || range_is("26.0 18000.0 1"));
    stage.write("profiles/mine.json", "{\n\"plugin_name\": }");
    proxy.await_line("mine.json:2:");
    assert!(range_is("26.0 18000.0 1"));
    fs::remove_file(stage.path("profiles/mine.json")).unwrap();
    until("it is removed", || range_is("20.0 135.0 0"));
}
