//! Accepting connections, and closing them when a client stalls or the server stops.
//!
//! `axum::serve` has no setting for the time or the memory that a request's headers may take.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, ToSocketAddrs};
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use merkle_core::read::Source;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

use crate::error::{ApiError, Kind};
use crate::options::LARGEST_REQUEST;
use crate::routes::Server;
use crate::socket::Socket;
use crate::{Options, app, page};

/// Listens on the first address of `host_and_port` that can be had. Call it in a Tokio runtime.
///
/// # Errors
/// If none can.
pub fn listen(host_and_port: &str) -> io::Result<TcpListener> {
    /// Room for thousands of clients that connect at once.
    const BACKLOG: u32 = 4096;
    let bind = |address: SocketAddr| {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        socket.listen(BACKLOG)
    };
    let none = Err(ErrorKind::AddrNotAvailable.into());
    host_and_port.to_socket_addrs()?.fold(none, |bound, address| bound.or_else(|_| bind(address)))
}

/// Serves [the routes](crate::router), and a page for browsers at `/`, until `stop` ends. It then
/// waits for the requests in flight to finish or time out.
pub async fn serve(
    listener: TcpListener,
    source: impl Source,
    options: Options,
    stop: impl Future<Output = ()>,
) {
    let server = app::server(source, options);
    let router = app::with_routes(Router::new().fallback(page::fallback), &server);
    let (stopping, mut stop) = (watch::Sender::new(()), pin!(stop));
    loop {
        let stream = tokio::select! {
            stream = accept(&listener) => stream,
            () = &mut stop => break,
        };
        tokio::spawn(converse(stream, router.clone(), server.clone(), stopping.subscribe()));
    }
    drop(listener);
    tracing::info!("stopping");
    stopping.send_replace(());
    // The extra second lets a request that times out be told so.
    let grace = server.options.timeout.saturating_add(Duration::from_secs(1));
    if timeout(grace, stopping.closed()).await.is_err() {
        tracing::warn!(connections = stopping.receiver_count(), "closing connections still in use");
    }
}

async fn accept(listener: &TcpListener) -> TcpStream {
    loop {
        match listener.accept().await {
            Ok((stream, _)) => return stream,
            Err(cause) if cause.kind() == ErrorKind::ConnectionAborted => {}
            // Most likely out of files. Clients wait in the backlog until some are closed.
            Err(cause) => {
                tracing::warn!(%cause, "cannot accept a connection");
                sleep(Duration::from_millis(250)).await;
            }
        }
    }
}

async fn converse<S>(
    stream: TcpStream,
    router: Router,
    server: Arc<Server<S>>,
    mut stopping: watch::Receiver<()>,
) {
    let _open = server.metrics.connection();
    // hyper adds it to the time of day.
    let patience = server.options.header_timeout.min(Duration::from_secs(u32::MAX.into()));
    // This fails only if the client has gone, which the first read reports.
    let _ = stream.set_nodelay(true);
    let (socket, peer) = Socket::new(stream, patience.max(server.options.timeout));
    let router = TowerToHyperService::new(router);
    // Dropping a request ends its read of the store.
    let answer = service_fn(move |request| {
        let (reply, peer) = (router.call(request), peer.clone());
        async move {
            tokio::select! {
                biased;
                Ok(reply) = reply => Ok(reply),
                cause = peer.gone() => Err(cause),
            }
        }
    });

    let mut connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(patience)
        .max_buf_size(2 * LARGEST_REQUEST)
        // `nc` and the like close their side as soon as they have sent the request.
        .half_close(true)
        .serve_connection(TokioIo::new(socket), answer);
    let ended = tokio::select! {
        // A request that has arrived is read before the order to stop is seen.
        biased;
        ended = &mut connection => ended,
        _ = stopping.changed() => {
            std::pin::Pin::new(&mut connection).graceful_shutdown();
            (&mut connection).await
        }
    };
    let Err(cause) = ended else { return };
    tracing::debug!(%cause, "closed a connection");

    // hyper hangs up in silence, which suits only a connection that is idle.
    let http1::Parts { io, read_buf, .. } = connection.into_parts();
    if cause.is_timeout() && !read_buf.trim_ascii().is_empty() {
        let message = format!("the request's headers did not arrive within {patience:?}");
        let error = ApiError::new(Kind::HeaderTimeout, message);
        server.metrics.record(app::NO_ROUTE, error.status(), patience);
        let _ = timeout(patience, io.into_inner().write_all(&last_reply(&error))).await;
    }
}

fn last_reply(error: &ApiError) -> Vec<u8> {
    let (status, body) = (error.status(), error.body());
    let headers = "content-type: application/json\r\nconnection: close\r\ncontent-length";
    [format!("HTTP/1.1 {status}\r\n{headers}: {}\r\n\r\n", body.len()).into_bytes(), body].concat()
}
