//! What a rolling run did to its state.

use serde_json::{Value, json};
use tm_net::{Event, EventKind, RollingAccount, RollingRun, RollingState};

use crate::summary::Summary;
use crate::words::count;

/// Enters in `summary` what `run` has counted and learned, and the events that it saw end. It comes
/// after the run's own events were [described](super::EventFindings::describe).
pub fn describe_state(run: &RollingRun, summary: &mut Summary) {
    let (state, account) = (run.state(), run.account());
    summary.warn(account.topology_change.map(|change| {
        format!(
            "the routes are not those of the last run; what was learned holds on for {}, with {} new and {} gone",
            count(change.kept, "node"),
            change.added,
            change.removed
        )
    }));
    let repeated = match account.repeated {
        0 => String::new(),
        repeated => format!(", {repeated} counted before"),
    };
    summary.remark(format!(
        "state: {}{repeated}; it holds {}",
        count(account.new, "new interval"),
        state.intervals()
    ));
    summary.detail("state", keys(state, account));

    let mut ended = Vec::new();
    for (event, last) in &account.ended {
        let at = last.as_ref().map_or(String::new(), |label| format!(" after {label}"));
        summary.remark(format!("event: {} is over{at}", subject(event)));
        let key = if event.kind == EventKind::Node { "node" } else { "link" };
        ended.push(json!({
            "kind": event.kind.name(), key: event.name, "from": event.since, "to": last, "given": event.is_stated
        }));
    }
    let Some(Value::Array(events)) = summary.detail_mut("events") else { return };
    let first = events.iter_mut().find(|event| event["kind"] == EventKind::Unexplained.name());
    if let Some((event, since)) = first.zip(account.unexplained_since.as_ref()) {
        event["from"] = json!(since);
    }
    events.splice(..0, ended);
}

/// Says that the polls of a run close no interval, and whether it `has_kept` readings.
pub fn describe_waiting(state: &RollingState, has_kept: bool, summary: &mut Summary) {
    summary.say(match has_kept {
        true => "these polls complete no interval; their readings are kept for the next run",
        false => "these polls complete no interval, and add nothing to the state",
    });
    summary.detail("state", keys(state, &RollingAccount::default()));
}

fn keys(state: &RollingState, account: &RollingAccount) -> Value {
    json!({
        "new": account.new,
        "repeated": account.repeated,
        "held": state.intervals(),
        "learned": account.has_learned,
        "topology_changed": account.topology_change.is_some(),
    })
}

fn subject(event: &Event) -> String {
    let name = event.name.as_deref().unwrap_or_default();
    match event.kind {
        EventKind::Down => format!("the outage of circuit {name}"),
        EventKind::Node => format!("the absence of router {name}"),
        EventKind::Weight => format!("the change of metric on {name}"),
        _ => "the poor fit".into(),
    }
}
