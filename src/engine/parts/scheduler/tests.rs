use super::*;
use crate::engine::testing::{
    Fake, command, command_in, context, pass_millis, peer, request, woken,
};
use crate::osc::{self, Arg};

fn job(words: &str) -> Job {
    Job::Command(command(&format!("/unit/track/{words}")))
}

/// A scheduler in which these commands of one client wait, with tickets from 1 on.
fn scheduler_with(cx: &mut Context, commands: &[&str]) -> Scheduler {
    let mut scheduler = Scheduler::default();
    for (ticket, words) in (1..).zip(commands) {
        scheduler
            .enqueue(cx, request(cx, ticket), job(words), Wait::Answer)
            .unwrap();
    }
    scheduler
}

fn tickets(scheduler: &Scheduler) -> Vec<u64> {
    (1..10)
        .filter(|&ticket| scheduler.contains(Ticket(ticket)))
        .collect()
}

#[test]
fn a_set_replaces_an_earlier_one_unless_a_get_has_come_between() {
    let commands = [
        "set/volume 0 -1",
        "set/volume 0 -2",
        "get/volume 0",
        "set/volume 0 -3",
    ];
    assert_eq!(
        tickets(&scheduler_with(&mut context(), &commands)),
        [2, 3, 4]
    );
}

#[test]
fn a_get_waits_for_an_earlier_set_and_is_woken_when_that_ends() {
    let cx = &mut context();
    let mut scheduler = scheduler_with(cx, &["set/volume 0 -1"]);
    let cx = &mut cx.for_task(Task::Request(Ticket(2)));
    let get = request(cx, 2);
    assert_eq!(
        scheduler.await_same_parameter(cx, &get, Action::Get),
        Err(AWAITS_TURN)
    );
    scheduler.remove(cx, |_, _| true);
    assert_eq!(woken(cx), [Task::Request(Ticket(2))]);
}

#[test]
fn a_request_passes_those_of_other_clients_and_those_about_other_parameters() {
    let cx = &mut context();
    let mut scheduler = Scheduler::default();
    let device = Fake::gain().device;
    let about = |cx: &Context, ticket, index| Request {
        parameter: Some(device.parameter_id(index)),
        ..request(cx, ticket)
    };
    scheduler
        .enqueue(cx, about(cx, 1, 0), job("set/volume 0 -1"), Wait::Answer)
        .unwrap();
    let mut of_other_client = about(cx, 2, 0);
    of_other_client.origin.peer = peer(2);
    let gets = [of_other_client, about(cx, 2, 1), about(cx, 2, 0)];
    let passed = gets.map(|get| {
        scheduler
            .await_same_parameter(cx, &get, Action::Get)
            .is_ok()
    });
    assert_eq!(passed, [true, true, false]);
}

#[test]
fn a_control_with_pickup_keeps_its_lowest_and_its_highest_set() {
    let cx = &mut context();
    let mut scheduler = Scheduler::default();
    for (ticket, position) in (1..).zip([-20, -10, -5, -8]) {
        let mut set = request(cx, ticket);
        set.origin.picks_up = true;
        let words = [Arg::Int(0), Arg::Int(position)];
        let packet = osc::encode("/unit/track/set/volume", &words);
        let job = Job::Command(command_in(&packet));
        scheduler.enqueue(cx, set, job, Wait::Answer).unwrap();
    }
    assert_eq!(tickets(&scheduler), [1, 3, 4]);
}

#[test]
fn a_full_scheduler_refuses_commands_but_takes_a_sync() {
    let cx = &mut context();
    let mut scheduler = scheduler_with(cx, &["get/volume 0"; MAX_WAITING]);
    let late = request(cx, 5000);
    let refused = scheduler.enqueue(cx, late, job("get/volume 0"), Wait::Answer);
    assert_eq!(refused.unwrap_err().code, ErrorCode::Busy);
    assert_eq!(
        scheduler.enqueue(cx, late, Job::Sync(1), Wait::Turn),
        Ok(())
    );
}

#[test]
fn a_request_that_gets_nowhere_is_woken_and_times_out() {
    let cx = &mut context();
    let mut scheduler = scheduler_with(cx, &["get/volume 0"]);
    pass_millis(cx, PATIENCE.as_millis() as u64);
    assert_eq!(woken(cx), [Task::Request(Ticket(1))]);
    let mut waiting = scheduler.take(Ticket(1)).unwrap();
    assert_eq!(
        waiting.check_time(cx.now(), |_, since| since),
        Err(ClientError::timeout())
    );
}
