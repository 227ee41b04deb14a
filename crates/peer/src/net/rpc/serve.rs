//! The answering side.

use std::{net::SocketAddr, pin::pin};

use tokio::time::{Instant, sleep, timeout};
use vouchdb_transport::{
    Message,
    net::{Connection, NetError, Writer},
};
use vouchdb_wire::{FrameType, MAX_PAYLOAD_BYTES, encode};

use super::{Call, Events, Fault, Handler, Request, VERSION};
use crate::{Error, Timeouts, error::Result, net::limits::Seat};

/// Answers `message` and the calls after it, in order, until the client leaves or subscribes.
pub(in crate::net) async fn serve(
    connection: &mut Connection,
    mut message: Message,
    handler: &dyn Handler,
    (from, seat): (SocketAddr, &Seat),
    timeouts: Timeouts,
) -> Result<()> {
    loop {
        let (Request { method, body, .. }, writer) = (read(&message)?, &mut connection.writer);
        let call = Call { method, body, from };
        let answer = match seat.spend(Instant::now()) {
            Err(why) => Err(Fault::new("busy", why)),
            Ok(()) if message.kind == FrameType::RpcCall => {
                let answer = timeout(timeouts.stall, handler.call(call));
                beating(writer, timeouts, answer)
                    .await?
                    .map_err(|_| Error::Stalled(timeouts.stall))?
            }
            Ok(()) => match beating(writer, timeouts, handler.subscribe(call)).await? {
                Ok(events) => return stream(connection, events, timeouts).await,
                Err(fault) => Err(fault),
            },
        };
        send(writer, FrameType::RpcResponse, answer, timeouts).await?;
        // Heartbeats do not keep a connection that asks for nothing.
        let next = timeout(timeouts.stall, connection.reader.receive(timeouts.idle)).await;
        message = next.unwrap_or(Err(NetError::TimedOut(timeouts.stall)))?;
    }
}

fn read(message: &Message) -> Result<Request> {
    if !matches!(message.kind, FrameType::RpcCall | FrameType::Subscribe) {
        return Err(Error::protocol(format_args!("it sent a {:?} frame", message.kind)));
    }
    match vouchdb_wire::leading_version(&message.payload) {
        Ok(version) if version != VERSION => Err(Error::Version(version)),
        _ => vouchdb_wire::decode(&message.payload)
            .map_err(|_| Error::protocol("it sent an unreadable call")),
    }
}

async fn stream(connection: &mut Connection, mut events: Events, timeouts: Timeouts) -> Result<()> {
    let Connection { reader, writer, .. } = connection;
    let sending = async {
        send(writer, FrameType::RpcResponse, Ok(Vec::new()), timeouts).await?;
        while let Some(event) = beating(writer, timeouts, events.recv()).await? {
            if !send(writer, FrameType::Event, event, timeouts).await? {
                break;
            }
        }
        Ok(())
    };
    tokio::select! {
        ended = sending => ended,
        heard = reader.receive(timeouts.idle) => {
            heard?;
            Err(Error::protocol("it spoke during a subscription"))
        }
    }
}

/// Sends bytes as `kind`, which gives `true`, or a fault.
async fn send(
    writer: &mut Writer,
    kind: FrameType,
    answer: Result<Vec<u8>, Fault>,
    timeouts: Timeouts,
) -> Result<bool> {
    let (frame, payload) = match answer {
        Ok(bytes) if bytes.len() <= MAX_PAYLOAD_BYTES => (kind, bytes),
        Ok(_) => {
            let why = format!("the answer is over {MAX_PAYLOAD_BYTES} bytes; ask for less");
            (FrameType::RpcError, encode(&Fault::new("too_large", why)))
        }
        Err(fault) => (FrameType::RpcError, encode(&fault)),
    };
    writer.send(frame, &payload, timeouts.stall).await?;
    Ok(frame == kind)
}

/// Waits for `work`, sending heartbeats meanwhile.
pub(super) async fn beating<T>(
    writer: &mut Writer,
    timeouts: Timeouts,
    work: impl Future<Output = T>,
) -> Result<T> {
    let mut work = pin!(work);
    loop {
        tokio::select! {
            done = &mut work => return Ok(done),
            () = sleep(timeouts.idle / 3) => writer.send(FrameType::Heartbeat, &[], timeouts.stall).await?,
        }
    }
}
