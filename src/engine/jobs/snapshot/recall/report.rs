//! Tells the client what a recall could not do.

use super::progress::RecallProgress;
use super::writes::Recall;
use crate::context::Context;
use crate::engine::jobs::snapshot::matching::Absence;
use crate::engine::jobs::snapshot::omissions::{AMBIGUOUS_CURE, absent_values, warn_of};
use crate::engine::parts::clients::Clients;
use crate::live::Live;
use crate::protocol::WarningCode;

pub fn tell(
    cx: &mut Context,
    live: &Live,
    clients: &mut Clients,
    recall: &Recall,
    overall: &mut RecallProgress,
) {
    let mut in_order = Vec::from_iter(&overall.sections);
    in_order.sort_by_key(|progress| progress.section);
    let (mut missing, mut ambiguous) = (Vec::new(), Vec::new());
    let mut note = |title, absence| match absence {
        Absence::Ambiguous => ambiguous.push(title),
        Absence::Missing | Absence::OutOfReach => missing.push(title),
    };
    for progress in in_order {
        let section = &recall.snapshot.sections[progress.section];
        match &progress.survey.found {
            Some(Ok(binding)) => {
                for (at, absence) in absent_values(section, binding) {
                    let (key, _) = &section.values[at];
                    note(format!("{} / {key}", section.title()), absence);
                }
            }
            Some(Err(dead_end)) => note(dead_end.title.clone(), dead_end.absence),
            None => {}
        }
    }
    let origin = &recall.request.origin;
    let reach = match live.check_reach() {
        Ok(()) => "",
        Err(_) => {
            ". Without the companion, that includes the main track, the returns and what is in racks"
        }
    };
    warn_of(cx, clients, origin, WarningCode::Missing, missing, |list| {
        format!("skipped, since they are not in the set: {list}{reach}")
    });
    warn_of(
        cx,
        clients,
        origin,
        WarningCode::Ambiguous,
        ambiguous,
        |list| {
            format!(
                "skipped, since they can no longer be told from others: {list}; {AMBIGUOUS_CURE}"
            )
        },
    );
    let automated = std::mem::take(&mut overall.automated);
    warn_of(
        cx,
        clients,
        origin,
        WarningCode::Automated,
        automated,
        |list| {
            format!("left to their automation: {list}; save the snapshot again to leave them out")
        },
    );
    let unsettled = std::mem::take(&mut overall.unsettled);
    warn_of(
        cx,
        clients,
        origin,
        WarningCode::Inexact,
        unsettled,
        |list| {
            format!("their device keeps moving these: {list}; delete their lines from the snapshot")
        },
    );
}
