use super::*;
use crate::engine::testing::{context, pass_millis, peer, sent};

/// Clients that have heard one packet from `peer(1)`.
fn with_one_client(cx: &mut Context) -> Clients {
    let mut clients = Clients::default();
    clients.note_packet(cx, peer(1), b"/a");
    clients
}

#[test]
fn a_silent_client_is_forgotten_unless_it_has_subscribed_or_moved_its_bank() {
    let cx = &mut context();
    let mut clients = with_one_client(cx);
    clients.note_packet(cx, peer(2), b"/a");
    clients.note_packet(cx, peer(3), b"/a");
    let interests = Table::from_iter([(peer(2), Interest::AskedFor)]);
    clients.controls(peer(3)).unwrap().set_bank(Bank {
        tracks: 8,
        parameters: 0,
    });
    assert_eq!(clients.silent(cx, &interests), []);
    cx.set_time(cx.now() + CLIENT_LIFE);
    assert_eq!(clients.silent(cx, &interests), [peer(1)]);
}

#[test]
fn a_long_reply_is_spread_over_time_and_keeps_its_order() {
    let cx = &mut context();
    let mut clients = with_one_client(cx);
    let messages = Vec::from_iter((0..100).map(|number| vec![number; 4]));
    for message in &messages {
        clients.send(cx, peer(1), message, Outcome::Reply);
    }
    assert_eq!(sent(cx), messages[..64]);
    pass_millis(cx, 10);
    clients.send_backlogs(cx);
    assert_eq!(sent(cx), messages[64..]);
}

#[test]
fn an_error_that_differs_only_in_its_number_is_not_told_again_until_a_sync() {
    let cx = &mut context();
    let mut clients = with_one_client(cx);
    let origin = Origin::new(peer(1), "/fader", 0);
    let mut is_told = |clients: &mut Clients, cause: &str| {
        clients.error(cx, &origin, &ErrorCode::BadValue.because(cause));
        !sent(cx).is_empty()
    };
    assert!(is_told(&mut clients, "7 is too high"));
    assert!(!is_told(&mut clients, "8.5 is too high"));
    assert!(is_told(&mut clients, "that is no number"));
    clients.reset_rate_limit(peer(1));
    assert!(is_told(&mut clients, "9 is too high"));
}

#[test]
fn an_error_of_a_recall_names_its_value() {
    let mut labels = RecallLabels::default();
    let label = labels.add("Bass volume".into(), false);
    assert_eq!(
        labels.titled(Some(label), "too high"),
        "Bass volume: too high"
    );
    assert_eq!(labels.titled(None, "too high"), "too high");
}
