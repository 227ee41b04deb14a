//! `peer-iroh-docs COUNT`: prints the seconds in which an empty persistent store catches up with one
//! of COUNT entries. The two exchange sync messages directly, and move hashes rather than values.

use std::time::Instant;

use iroh_docs::{
    Author, NamespaceSecret, SyncOutcome,
    store::{Query, Store},
};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let count: usize = std::env::args().nth(1).ok_or("give a count")?.parse()?;
    let folder = tempfile::tempdir()?;
    let (namespace, author) = (NamespaceSecret::from_bytes(&[1; 32]), Author::from_bytes(&[2; 32]));

    let mut full = Store::persistent(folder.path().join("full"))?;
    let mut sender = full.new_replica(namespace.clone())?;
    for number in 0..count {
        sender.hash_and_insert(format!("{number:022}"), &author, format!("{number:0100}")).await?;
    }

    let start = Instant::now();
    let mut empty = Store::persistent(folder.path().join("empty"))?;
    let mut receiver = empty.new_replica(namespace.clone())?;
    let (mut sent, mut received) = (SyncOutcome::default(), SyncOutcome::default());
    let mut next = Some(receiver.sync_initial_message()?);
    while let Some(message) = next.take() {
        if let Some(reply) = sender.sync_process_message(message, [1; 32], &mut sent).await? {
            next = receiver.sync_process_message(reply, [2; 32], &mut received).await?;
        }
    }
    drop(receiver);
    empty.flush()?;
    let seconds = start.elapsed().as_secs_f64();

    if empty.get_many(namespace.id(), Query::all())?.count() != count {
        return Err("the entries did not all arrive".into());
    }
    println!("{seconds}");
    Ok(())
}
