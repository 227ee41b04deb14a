//! One side of a sync, as a state machine: the same one runs over a socket and between two folders.
//!
//! It reads the replica, so its calls block. Runs do not pass through it: it says which to send, and
//! is told what became of those that arrived.

use std::{collections::HashSet, sync::Arc};

use vouchdb_replica::{Direction, Rejection, View};
use vouchdb_signing::Head;
use vouchdb_sync::{Lack, Logs, Offer, Passes, Responder, Step, Tally};
use vouchdb_wire::LogId;

use crate::{
    Error, Event, Outcome, Report, error::Result, gate::Gate, message::Message, report::Ledger,
    transfer::Transfer,
};

/// An honest peer sends no invalid run at all, since it checked each one itself. This many are
/// dropped and counted before we stop spending signature checks on it.
const MAX_INVALID_RUNS: usize = 10_000;

/// What the driver must do, in order.
pub(crate) enum Action {
    Send(Message),
    /// Send these runs, if any, and then [`Message::End`].
    Conclude(Option<Transfer>),
    /// The sync is over.
    Settle(Report),
}

pub(crate) struct Exchange {
    pub(crate) gate: Arc<Gate>,
    pub(crate) ledger: Ledger,
    /// The generation at which the last pass began; `None` if the peer could not read then.
    pub(crate) offered: Option<u64>,
    /// The passes of the current sync, and what the last one sent.
    series: (Passes, HashSet<Lack>),
    pass: Option<Pass>,
    invalid_runs: usize,
}

struct Pass {
    /// `None` when withholding.
    snapshot: Option<Snapshot>,
    /// Our comparison, until we know what to send.
    offer: Option<Box<Offer>>,
    responder: Responder,
    ours: Tally,
    /// Whether the peer has sent all its runs, and they are stored.
    ended: bool,
    /// Whether `ours` is final, and has been sent.
    tallied: bool,
    theirs: Option<Tally>,
}

impl Exchange {
    pub(crate) fn new(gate: Arc<Gate>) -> Self {
        let (ledger, series) = Default::default();
        Self { gate, ledger, offered: None, series, pass: None, invalid_runs: 0 }
    }

    pub(crate) fn in_pass(&self) -> bool {
        self.pass.is_some()
    }

    /// Begins a pass, unless one is under way.
    pub(crate) fn begin(&mut self, actions: &mut Vec<Action>) -> Result<()> {
        if self.in_pass() {
            return Ok(());
        }
        let snapshot = self.gate.readable()?.map(|view| Snapshot(Arc::new(view)));
        self.offered = snapshot.as_ref().map(|view| view.0.generation()).transpose()?;
        let mut salt = [0; 16];
        getrandom::fill(&mut salt).map_err(Error::system)?;
        let step = snapshot.as_ref().map(|view| Offer::start(view, salt)).transpose()?;
        let (responder, ours, (ended, tallied)) = Default::default();
        let pass = Pass { snapshot, offer: None, responder, ours, ended, tallied, theirs: None };
        self.pass = Some(pass);
        self.take_step(step.unwrap_or(Step::Done(Vec::new())), actions)
    }

    /// Takes any message but a run. [`Message::End`] must wait until the runs before it are stored.
    pub(crate) fn receive(&mut self, message: Message, actions: &mut Vec<Action>) -> Result<()> {
        if matches!(message, Message::Query(_) | Message::End) {
            self.begin(actions)?;
        }
        let out_of_turn = || Error::protocol("it sent a message out of turn");
        let pass = self.pass.as_mut().ok_or_else(out_of_turn)?;
        match message {
            Message::Query(query) if !pass.ended => {
                let reply = pass.responder.reply(pass.snapshot.as_ref(), query)?;
                actions.push(Action::Send(Message::Reply(reply)));
            }
            Message::Reply(reply) => {
                let asked = pass.offer.take().zip(pass.snapshot.as_ref());
                let (offer, snapshot) = asked.ok_or_else(out_of_turn)?;
                let step = offer.advance(snapshot, reply)?;
                self.take_step(step, actions)?;
            }
            Message::Sending(commits) => {
                let progress = &mut self.ledger.progress;
                progress.to_receive = progress.received.saturating_add(commits);
                self.announce();
            }
            Message::End if !pass.ended => pass.ended = true,
            Message::Tally(tally) if pass.offer.is_none() && pass.theirs.is_none() => {
                pass.theirs = Some(tally);
            }
            _ => return Err(out_of_turn()),
        }
        self.conclude(actions)
    }

    /// Records what the replica made of a batch of the peer's runs.
    pub(crate) fn stored(&mut self, batch: vouchdb_replica::Report) -> Result<()> {
        let invalid = batch.rejected.iter().filter(|it| matches!(it, Rejection::Invalid(_)));
        self.invalid_runs += invalid.count();
        match self.pass.as_mut().filter(|pass| !pass.tallied) {
            Some(pass) => self.ledger.add(&mut pass.ours, batch),
            None => {
                self.ledger.add(&mut Tally::default(), batch);
                self.ledger.turn_page();
            }
        }
        self.announce();
        if self.invalid_runs > MAX_INVALID_RUNS {
            return Err(Error::protocol(format_args!(
                "it sent over {MAX_INVALID_RUNS} invalid runs"
            )));
        }
        Ok(())
    }

    /// Records that commits have been sent.
    pub(crate) fn sent(&mut self, commits: u64) {
        self.ledger.progress.sent += commits;
        self.announce();
    }

    fn announce(&self) {
        self.gate.options.emit(Event::Progress(&self.ledger.progress));
    }

    fn take_step(&mut self, step: Step, actions: &mut Vec<Action>) -> Result<()> {
        let Some(pass) = &mut self.pass else { return Ok(()) };
        let lacks = match step {
            Step::Ask(offer, query) => {
                pass.offer = Some(offer);
                actions.push(Action::Send(Message::Query(query)));
                return Ok(());
            }
            Step::Done(lacks) => lacks,
        };
        let (passes, before) = &mut self.series;
        let direction = if passes.backward() { Direction::Backward } else { Direction::Forward };
        let snapshot = pass.snapshot.as_ref().filter(|_| !lacks.is_empty());
        let transfer = snapshot.map(|snapshot| snapshot.transfer(&lacks, direction)).transpose()?;
        self.ledger.progress.to_send += transfer.as_ref().map_or(0, Transfer::commits);
        pass.ours.resent = lacks.iter().filter(|lack| before.contains(lack)).count() as u64;
        *before = lacks.into_iter().collect();
        actions.push(Action::Conclude(transfer));
        Ok(())
    }

    /// Sends our tally when it is complete, and acts on the two once both are known.
    fn conclude(&mut self, actions: &mut Vec<Action>) -> Result<()> {
        let Some(pass) = self.pass.as_mut().filter(|pass| pass.ended && pass.offer.is_none())
        else {
            return Ok(());
        };
        if !std::mem::replace(&mut pass.tallied, true) {
            pass.snapshot = None;
            let heads = self.gate.readable()?.map(|view| view.heads()).transpose()?;
            pass.ours.digest = heads.map(vouchdb_sync::digest);
            // After the digest, so that it covers every commit that the tally vouches for.
            self.gate.secure()?;
            actions.push(Action::Send(Message::Tally(pass.ours)));
        }
        let (ours, Some(theirs)) = (pass.ours, pass.theirs) else { return Ok(()) };
        self.pass = None;
        self.ledger.passes += 1;
        let Some(ending) = self.series.0.finish([&ours, &theirs]) else {
            return self.begin(actions);
        };
        self.series = Default::default();
        self.ledger.turn_page();
        let outcome = Outcome::new(ending, &ours, &theirs);
        actions.push(Action::Settle(self.ledger.report(outcome, self.gate.address())));
        Ok(())
    }
}

/// The replica as it was when a pass began.
struct Snapshot(Arc<View>);

impl Snapshot {
    fn transfer(&self, lacks: &[Lack], direction: Direction) -> Result<Transfer> {
        let mut stretches = Vec::new();
        for lack in lacks {
            stretches.extend(self.0.plan(lack.log, &lack.theirs)?);
        }
        Ok(Transfer::new(self.0.clone(), stretches, direction))
    }
}

impl Logs for Snapshot {
    type Error = vouchdb_replica::Error;

    fn heads(&self) -> Result<Vec<Head>, Self::Error> {
        self.0.heads()
    }

    fn heads_of(&self, log: LogId) -> Result<Vec<Head>, Self::Error> {
        self.0.heads_of(log)
    }

    fn holds(&self, head: &Head) -> Result<bool, Self::Error> {
        self.0.holds(head)
    }

    fn locators(&self, log: LogId) -> Result<Vec<Head>, Self::Error> {
        self.0.locators(log)
    }
}
