//! A client's socket, which notices when the client has gone or has stopped reading.

use std::io::ErrorKind::{TimedOut, WouldBlock};
use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use socket2::SockRef;
use tokio::io::{AsyncRead, AsyncWrite, Interest, ReadBuf};
use tokio::net::TcpStream;
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio::time::{Sleep, sleep};

/// How often a request that takes long looks after its client.
const INTERVAL: Duration = Duration::from_millis(100);

/// What hyper reads and writes.
pub struct Socket {
    reader: OwnedReadHalf,
    peer: Arc<Peer>,
    patience: Duration,
    /// Runs while the client takes nothing.
    stall: Option<Pin<Box<Sleep>>>,
}

/// The client, as a request in flight sees it.
pub struct Peer {
    writer: OwnedWriteHalf,
    /// Some of an earlier reply is still to be written.
    is_behind: AtomicBool,
    /// The first byte of the next reply has been sent already.
    is_ahead: AtomicBool,
}

impl Socket {
    /// A write fails once the client has taken nothing for `patience`.
    pub fn new(stream: TcpStream, patience: Duration) -> (Self, Arc<Peer>) {
        let (reader, writer) = stream.into_split();
        let peer = Arc::new(Peer { writer, is_behind: false.into(), is_ahead: false.into() });
        (Self { reader, peer: peer.clone(), patience, stall: None }, peer)
    }
}

impl Peer {
    /// Ends when the client can no longer get the reply that is being made.
    ///
    /// `nc` and the like close their side once they have sent a request, and still wait for the
    /// reply. Only a write tells them from a client that has gone, which answers it with a reset.
    /// Every reply starts with `H`, so that can be sent before the rest is known.
    pub async fn gone(&self) -> io::Error {
        loop {
            sleep(INTERVAL).await;
            if let Err(cause) = self.probe().await {
                return cause;
            }
        }
    }

    async fn probe(&self) -> io::Result<()> {
        let stream: &TcpStream = self.writer.as_ref();
        let has_closed = stream.ready(Interest::READABLE).await?.is_read_closed();
        stream.take_error()?.map_or(Ok(()), Err)?;
        if has_closed && !self.is_behind.load(Relaxed) && !self.is_ahead.load(Relaxed) {
            match stream.try_write(b"H") {
                Err(cause) if cause.kind() == WouldBlock => {}
                sent => self.is_ahead.store(sent? == 1, Relaxed),
            }
        }
        Ok(())
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.reader).poll_read(context, buffer)
    }
}

impl AsyncWrite for Socket {
    fn poll_write_vectored(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let Self { peer, patience, stall, .. } = self.get_mut();
        if parts.iter().any(|part| !part.is_empty()) && peer.is_ahead.swap(false, Relaxed) {
            return Poll::Ready(Ok(1));
        }
        let stream: &TcpStream = peer.writer.as_ref();
        let would_block = |it: &io::Result<_>| it.as_ref().is_err_and(|e| e.kind() == WouldBlock);
        let written = loop {
            if stream.poll_write_ready(context)?.is_pending() {
                peer.is_behind.store(true, Relaxed);
                ready!(
                    stall.get_or_insert_with(|| Box::pin(sleep(*patience))).as_mut().poll(context)
                );
                // The system wakes us only once much of its buffer is free. Any room will do.
                match SockRef::from(stream).send_vectored(parts) {
                    written if would_block(&written) => {
                        break Err(io::Error::new(TimedOut, "the client stopped reading"));
                    }
                    written => break written,
                }
            }
            match stream.try_write_vectored(parts) {
                written if would_block(&written) => {}
                written => break written,
            }
        };
        *stall = None;
        peer.is_behind.store(false, Relaxed);
        Poll::Ready(written)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    /// Dropping the writing half shuts it down.
    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
