//! From the socket to the store, in three stages that overlap: read, check, store.

use std::{sync::Arc, time::Duration};

use tokio::sync::{Semaphore, SemaphorePermit, mpsc};
use vouchdb_replica::Checked;
use vouchdb_signing::MAX_RUN_BYTES;
use vouchdb_transport::net::Reader;

use super::{Workers, session::Input};
use crate::{
    Error,
    error::Result,
    gate::Gate,
    intake::{BATCH_BYTES, weight},
    message::Message,
};

/// Bytes of runs that may wait to be checked. Past that the socket is not read, and the peer waits.
const WAITING_BYTES: usize = BATCH_BYTES + MAX_RUN_BYTES;

/// A run, or something for the session that must not overtake the runs before it.
enum Arrival<'a> {
    Run(Vec<u8>, SemaphorePermit<'a>),
    Behind(Input, SemaphorePermit<'a>),
}

/// Checked runs, and what came next if that was not a run.
type Batch = (Option<Checked>, Option<Input>);

/// Runs until the connection fails, which the session hears of once all that arrived is stored.
pub(super) async fn run(
    reader: &mut Reader,
    gate: &Arc<Gate>,
    workers: &Workers,
    inbox: &mpsc::Sender<Input>,
) {
    let room = Semaphore::new(WAITING_BYTES);
    let (arrived, arrivals) = mpsc::unbounded_channel();
    let (checked, batches) = mpsc::channel(1);
    tokio::join!(
        read(reader, gate.options.timeouts.idle, &room, arrived, inbox),
        check(arrivals, gate, workers, checked),
        store(batches, gate, workers, inbox),
    );
}

async fn read<'a>(
    reader: &mut Reader,
    idle: Duration,
    room: &'a Semaphore,
    arrived: mpsc::UnboundedSender<Arrival<'a>>,
    inbox: &mpsc::Sender<Input>,
) -> Option<()> {
    let room_for = async |run: &[u8]| room.acquire_many(weight(run) as u32).await.ok();
    loop {
        let payload = reader.receive(idle).await.map_err(Error::from).and_then(super::payload);
        let arrival = match payload.and_then(|payload| super::decode(&payload)) {
            Ok(Message::Run(run)) => {
                let permit = room_for(&run).await?;
                Arrival::Run(run, permit)
            }
            Ok(Message::End) => Arrival::Behind(Input::Message(Message::End), room_for(&[]).await?),
            Ok(message) => {
                inbox.send(Input::Message(message)).await.ok()?;
                continue;
            }
            Err(error) => {
                return arrived
                    .send(Arrival::Behind(Input::Failed(error), room_for(&[]).await?))
                    .ok();
            }
        };
        arrived.send(arrival).ok()?;
    }
}

/// Takes whatever has gathered while the store was busy, so a lone live run is not kept waiting and
/// a catch-up gets large batches.
async fn check(
    mut arrivals: mpsc::UnboundedReceiver<Arrival<'_>>,
    gate: &Arc<Gate>,
    workers: &Workers,
    checked: mpsc::Sender<Batch>,
) -> Option<()> {
    loop {
        let slot = checked.reserve().await.ok()?;
        let mut next = Some(arrivals.recv().await?);
        let (mut runs, mut bytes, mut behind) = (Vec::new(), 0, None);
        while let Some(arrival) = next.take() {
            match arrival {
                Arrival::Run(run, _room) => {
                    bytes += weight(&run);
                    runs.push(run);
                    next = (bytes < BATCH_BYTES).then(|| arrivals.try_recv().ok()).flatten();
                }
                Arrival::Behind(input, _room) => behind = Some(input),
            }
        }
        if runs.is_empty() {
            slot.send((None, behind));
            continue;
        }
        let gate = gate.clone();
        let check = move || {
            gate.custodian
                .as_ref()
                .map_or(Ok(()), |custodian| custodian.make_room(bytes as u64))?;
            Ok(gate.replica.check(&runs))
        };
        slot.send(match workers.run(check).await {
            Ok(runs) => (Some(runs), behind),
            Err(error) => (None, Some(Input::Failed(error))),
        });
    }
}

async fn store(
    mut batches: mpsc::Receiver<Batch>,
    gate: &Arc<Gate>,
    workers: &Workers,
    inbox: &mpsc::Sender<Input>,
) -> Option<()> {
    loop {
        let (checked, behind) = batches.recv().await?;
        if let Some(checked) = checked {
            let gate = gate.clone();
            let stored: Result<_> = workers.run(move || gate.ingest(checked)).await;
            inbox.send(stored.map_or_else(Input::Failed, Input::Stored)).await.ok()?;
        }
        if let Some(input) = behind {
            inbox.send(input).await.ok()?;
        }
    }
}
