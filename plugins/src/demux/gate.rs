//! How `j124demux` honours the rights of clause 8.

use std::path::PathBuf;

use gst::subclass::prelude::*;
use j124::{Allowance, CopyGuard, Fingerprint, Usage};
use j124_ledger::{Entry, Key, Ledger};

use super::imp::J124Demux;
use crate::rights;
use crate::upstream::{Halt, Input};

/// A limited file that may play.
#[derive(Clone)]
struct Ticket {
    rights: CopyGuard,
    key: Key,
    ledger: Option<PathBuf>,
}

/// The file opens on one thread and playback starts on another. Whichever is later counts the play.
#[derive(Default)]
pub struct Gate {
    is_playing: bool,
    waiting: Option<Ticket>,
    /// The file whose play has been counted. It may be opened again after a flush.
    playing: Option<Key>,
}

impl J124Demux {
    /// Refuses a file that is past one of its limits.
    pub(super) fn admit(&self, rights: CopyGuard, input: &mut Input) -> Result<(), Halt> {
        let settings = self.settings.lock().clone();
        if !settings.enforce_rights || !rights.is_limited() {
            self.post(rights::message(&*self.obj(), &rights, None));
            return Ok(());
        }
        let Fingerprint { opening, ending } = Fingerprint::of(input)?;
        let ticket =
            Ticket { rights, key: Key { opening, ending }, ledger: settings.rights_ledger };
        if self.gate.lock().playing == Some(ticket.key) {
            return Ok(());
        }
        self.judge(&ticket, false).map_err(Halt::Failure)?;
        self.gate.lock().waiting = Some(ticket);
        self.count_play().map_err(Halt::Failure)
    }

    /// A file that has failed does not play, even if its EOS lets the pipeline start.
    pub(super) fn withdraw(&self) {
        self.gate.lock().waiting = None;
    }

    pub(super) fn set_playing(&self, is_playing: bool) -> Result<(), gst::ErrorMessage> {
        self.gate.lock().is_playing = is_playing;
        self.count_play()
    }

    fn count_play(&self) -> Result<(), gst::ErrorMessage> {
        let mut gate = self.gate.lock();
        let is_playing = gate.is_playing;
        let Some(ticket) = gate.waiting.take_if(|_| is_playing) else {
            return Ok(());
        };
        drop(gate);
        let verdict = self.judge(&ticket, true);
        let mut gate = self.gate.lock();
        match verdict {
            Ok(()) => gate.playing = Some(ticket.key),
            // Asking again to play must get the same answer.
            Err(_) => gate.waiting = Some(ticket),
        }
        verdict
    }

    fn judge(&self, ticket: &Ticket, is_starting: bool) -> Result<(), gst::ErrorMessage> {
        let allowance = |entry: Entry| -> Allowance {
            let Entry { now, first_seen, plays, .. } = entry;
            ticket.rights.allowance(Usage { now, downloaded: first_seen, plays })
        };
        let visit = Ledger::at(ticket.ledger.as_deref()).and_then(|ledger| {
            let plays = |entry: Entry| is_starting && allowance(entry).allows_play();
            ledger.visit(ticket.key, j124_ledger::now(), plays)
        });
        let (entry, is_counted) = visit.map_err(|error| {
            gst::error_msg!(gst::ResourceError::OpenReadWrite, ("The file has limits, and {error}"))
        })?;

        let left = allowance(entry);
        let is_allowed = is_counted || left.allows_play();
        self.post(rights::message(&*self.obj(), &ticket.rights, Some((&left, is_allowed))));
        match is_allowed {
            true => Ok(()),
            false => Err(gst::error_msg!(gst::ResourceError::NotAuthorized, ("The file {left}"))),
        }
    }
}
