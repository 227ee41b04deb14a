//! The side that would send finds out what the other lacks.
//!
//! Set reconciliation finds our tips that are not the peer's tips. A probe then asks whether it
//! holds them all the same, and if not, where its own branches end. Only if one of those ends is
//! unknown to us, which takes a fork, do locators look for the last commit in common.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};

use negentropy::Id;
use vouchdb_signing::Head;
use vouchdb_wire::LogId;

use crate::{
    Answer, Error, Logs, Opening, Query, Reply,
    message::{MAX_PROBE, MAX_QUERIES},
    set::{Set, item},
};

/// Up to this many tips are probed outright, which costs about 2 KiB and saves a round trip.
const FEW_TIPS: usize = 32;

/// A log in which the peer lacks commits.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Lack {
    /// The log.
    pub log: LogId,
    /// Commits that both sides hold, in order. Send every commit that is neither one of them nor an ancestor
    /// of one.
    pub theirs: Vec<Head>,
}

/// What to do next.
#[derive(Debug)]
pub enum Step {
    /// Send the query, and give its reply to the offer.
    Ask(Box<Offer>, Query),
    /// Send these.
    Done(Vec<Lack>),
}

/// A comparison that waits for a reply.
#[derive(Debug)]
pub struct Offer {
    /// Our tips that are not known to be held by the peer, with what is known of their logs.
    logs: BTreeMap<LogId, Doubt>,
    stage: Stage,
    queries: usize,
}

#[derive(Debug)]
enum Stage {
    Ranges { set: Set, unshown: HashMap<Id, Head> },
    Probing { waiting: VecDeque<Head>, asked: Vec<Head>, locating: bool },
}

#[derive(Debug, Default)]
struct Doubt {
    tips: BTreeSet<Head>,
    shared: BTreeSet<Head>,
    /// We hold every tip that the peer has in this log, so `shared` says all that it holds.
    exact: bool,
}

impl Offer {
    /// Starts a comparison. `salt` must be random, and `logs` the same snapshot at every step.
    pub fn start<L: Logs>(logs: &L, salt: [u8; 16]) -> Result<Step, Error<L::Error>> {
        let heads = logs.heads().map_err(Error::Local)?;
        let mut offer = Box::new(Self { logs: BTreeMap::new(), stage: probing([]), queries: 0 });
        if heads.len() <= FEW_TIPS {
            heads.iter().for_each(|&head| offer.doubt(head));
            return offer.probe_tips(logs);
        }
        let unshown: HashMap<_, _> = heads.iter().map(|head| (item(&salt, head), *head)).collect();
        let set = Set::new(unshown.keys().copied()).map_err(Error::protocol)?;
        let ranges = set.initiate().map_err(Error::protocol)?;
        offer.stage = Stage::Ranges { set, unshown };
        offer.ask(Query::Open(Opening { salt, ranges }))
    }

    /// Takes the reply to the last query.
    pub fn advance<L: Logs>(
        mut self: Box<Self>,
        logs: &L,
        reply: Reply,
    ) -> Result<Step, Error<L::Error>> {
        match (&mut self.stage, reply) {
            (_, Reply::Nothing) => {
                let heads = logs.heads().map_err(Error::Local)?;
                let all: BTreeSet<_> = heads.iter().map(|head| head.log).collect();
                Ok(Step::Done(all.into_iter().map(|log| Lack { log, theirs: vec![] }).collect()))
            }
            (Stage::Ranges { set, unshown }, Reply::Ranges(reply)) => {
                let mut only_ours = Vec::new();
                let next = set.narrow(&reply, &mut only_ours).map_err(Error::protocol)?;
                for head in only_ours.iter().filter_map(|item| unshown.remove(item)) {
                    self.logs.entry(head.log).or_default().tips.insert(head);
                }
                if let Some(ranges) = next {
                    return self.ask(Query::Ranges(ranges));
                }
                for head in unshown.values() {
                    self.logs.entry(head.log).and_modify(|doubt| _ = doubt.shared.insert(*head));
                }
                self.probe_tips(logs)
            }
            (Stage::Probing { asked, .. }, Reply::Answers(answers)) => {
                if answers.len() != asked.len() {
                    return Err(Error::protocol("its answers do not match the probe"));
                }
                for (head, answer) in asked.drain(..).zip(answers) {
                    let doubt = self.logs.entry(head.log).or_default();
                    doubt.learn(logs, head, answer).map_err(Error::Local)?;
                }
                self.probe(logs)
            }
            _ => Err(Error::protocol("its reply is not of the kind that was asked for")),
        }
    }

    fn doubt(&mut self, head: Head) {
        self.logs.entry(head.log).or_default().tips.insert(head);
    }

    fn probe_tips<L: Logs>(mut self: Box<Self>, logs: &L) -> Result<Step, Error<L::Error>> {
        self.stage = probing(self.logs.values().flat_map(|doubt| &doubt.tips).copied());
        self.probe(logs)
    }

    /// Asks about the next heads that wait: first tips, then locators.
    fn probe<L: Logs>(mut self: Box<Self>, logs: &L) -> Result<Step, Error<L::Error>> {
        if let Stage::Probing { waiting, asked, locating } = &mut self.stage {
            if waiting.is_empty() && !std::mem::replace(locating, true) {
                for (&log, doubt) in &self.logs {
                    if !doubt.tips.is_empty() && !doubt.exact {
                        let locators = logs.locators(log).map_err(Error::Local)?;
                        waiting.extend(doubt.unasked(locators));
                    }
                }
            }
            if !waiting.is_empty() {
                asked.extend(waiting.drain(..waiting.len().min(MAX_PROBE)));
                let query = Query::Probe(asked.clone());
                return self.ask(query);
            }
        }
        let lacking = self.logs.into_iter().filter(|(_, doubt)| !doubt.tips.is_empty());
        let lack = |(log, doubt): (_, Doubt)| Lack { log, theirs: Vec::from_iter(doubt.shared) };
        Ok(Step::Done(lacking.map(lack).collect()))
    }

    fn ask<E>(mut self: Box<Self>, query: Query) -> Result<Step, Error<E>> {
        self.queries += 1;
        if self.queries > MAX_QUERIES {
            return Err(Error::protocol("its replies never lead to an end"));
        }
        Ok(Step::Ask(self, query))
    }
}

impl Doubt {
    fn learn<L: Logs>(&mut self, logs: &L, head: Head, answer: Answer) -> Result<(), L::Error> {
        match answer {
            Answer::Held => {
                self.tips.remove(&head);
                self.shared.insert(head);
            }
            Answer::Lacking => {}
            Answer::Tips(tips) => {
                self.exact = true;
                for tip in tips.into_iter().collect::<BTreeSet<_>>() {
                    if tip.log == head.log && logs.holds(&tip)? {
                        self.shared.insert(tip);
                    } else {
                        self.exact = false;
                    }
                }
            }
        }
        Ok(())
    }

    fn unasked(&self, locators: Vec<Head>) -> BTreeSet<Head> {
        let mut locators: BTreeSet<_> = locators.into_iter().collect();
        for known in self.tips.iter().chain(&self.shared) {
            locators.remove(known);
        }
        locators
    }
}

fn probing(heads: impl IntoIterator<Item = Head>) -> Stage {
    Stage::Probing { waiting: heads.into_iter().collect(), asked: Vec::new(), locating: false }
}
