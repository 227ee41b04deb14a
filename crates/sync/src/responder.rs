//! The side that would receive says what it holds.

use std::collections::HashSet;

use vouchdb_signing::Head;

use crate::{
    Answer, Error, Logs, Query, Reply,
    message::{MAX_PROBE, MAX_QUERIES},
    set::{Set, item},
};

/// Tips in one reply, which keeps it near 1 MiB. Past this, the asker falls back on locators.
const MAX_TIPS: usize = 1 << 14;

/// Answers the queries of one comparison.
#[derive(Debug, Default)]
pub struct Responder {
    set: Option<Set>,
    queries: usize,
}

impl Responder {
    /// Replies to a query. With no `logs`, this side claims to hold nothing: that is how it takes
    /// data from a peer that may not read it.
    pub fn reply<L: Logs>(
        &mut self,
        logs: Option<&L>,
        query: Query,
    ) -> Result<Reply, Error<L::Error>> {
        self.queries += 1;
        if self.queries > MAX_QUERIES {
            return Err(Error::protocol("its queries never come to an end"));
        }
        let Some(logs) = logs else { return Ok(Reply::Nothing) };
        let ranges = match query {
            Query::Probe(heads) if heads.len() > MAX_PROBE => {
                return Err(Error::protocol(format_args!(
                    "it probes over {MAX_PROBE} heads at once"
                )));
            }
            Query::Probe(heads) => {
                return answer(logs, &heads).map(Reply::Answers).map_err(Error::Local);
            }
            Query::Open(_) if self.queries > 1 => {
                return Err(Error::protocol("it opens a comparison that has begun"));
            }
            Query::Open(opening) => {
                let heads = logs.heads().map_err(Error::Local)?;
                if heads.is_empty() {
                    return Ok(Reply::Nothing);
                }
                let items = heads.iter().map(|head| item(&opening.salt, head));
                self.set = Some(Set::new(items).map_err(Error::protocol)?);
                opening.ranges
            }
            Query::Ranges(ranges) => ranges,
        };
        let set = self.set.as_ref().ok_or_else(|| Error::protocol("it sends ranges unopened"))?;
        set.respond(&ranges).map(Reply::Ranges).map_err(Error::protocol)
    }
}

fn answer<L: Logs>(logs: &L, heads: &[Head]) -> Result<Vec<Answer>, L::Error> {
    let (mut told, mut room) = (HashSet::new(), MAX_TIPS);
    let answer = |head: &Head| {
        if logs.holds(head)? {
            return Ok(Answer::Held);
        }
        if !told.insert(head.log) {
            return Ok(Answer::Lacking);
        }
        let tips = logs.heads_of(head.log)?;
        let Some(left) = room.checked_sub(tips.len()) else { return Ok(Answer::Lacking) };
        room = left;
        Ok(Answer::Tips(tips))
    };
    heads.iter().map(answer).collect()
}
