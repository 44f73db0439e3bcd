//! The task that owns one real connection. A caller may be dropped at any moment; the task then
//! cancels the statement and reads the reply to its end, so the connection stays in step. Between
//! calls it passes on notifications.

use super::connection::{Listener, PostgresConnection, RemoteTransaction, Reported};
use super::requests::{LinkReply, LinkRequest, LinkWorker};
use super::server::{Opened, PostgresServer};
use crate::sql::{SqlError, SqlState};
use std::sync::Arc;
use tokio::sync::{mpsc, oneshot};

/// An answer, with the state that it left the connection in.
pub(super) struct Delivery {
    pub reply: LinkReply,
    pub transaction: RemoteTransaction,
    pub reported: Reported,
}

type Envelope = (LinkRequest, oneshot::Sender<Result<Delivery, String>>);

#[derive(Clone)]
pub(super) struct Link(mpsc::UnboundedSender<Envelope>);

impl Link {
    /// Also returns the settings that the server reported at the login.
    pub(super) fn start(
        server: &Arc<PostgresServer>,
        opened: Opened,
        listener: Option<Listener>,
    ) -> (Self, Reported) {
        let backend = PostgresConnection::new(server.clone(), opened, listener);
        let reported = backend.reported.clone();
        let (link, requests) = mpsc::unbounded_channel();
        tokio::spawn(serve(LinkWorker::new(backend), server.clone(), requests));
        (Self(link), reported)
    }

    /// The error says that the connection is lost, and why.
    pub(super) async fn ask(&self, request: LinkRequest) -> Result<Delivery, SqlError> {
        let (sender, delivery) = oneshot::channel();
        let _ = self.0.send((request, sender));
        let delivery = delivery.await.unwrap_or_else(|_| Err("the server is shutting down".into()));
        delivery.map_err(|cause| {
            SqlError::new(
                SqlState::CONNECTION_FAILURE,
                format!("lost the connection to the upstream database: {cause}"),
            )
        })
    }

    /// Sends a request that takes no round trip, and does not wait for it.
    pub(super) fn tell(&self, request: LinkRequest) {
        let _ = self.0.send((request, oneshot::channel().0));
    }
}

async fn serve(
    mut worker: LinkWorker,
    server: Arc<PostgresServer>,
    mut requests: mpsc::UnboundedReceiver<Envelope>,
) {
    let cause = loop {
        let (request, mut caller) = tokio::select! {
            biased;
            message = worker.backend.next() => match message {
                Ok(_) => continue,
                Err(cause) => break cause.to_string(),
            },
            request = requests.recv() => match request {
                Some(request) => request,
                None => return worker.backend.close().await,
            },
        };
        let key = worker.backend.key;
        let answer = {
            let mut work = std::pin::pin!(worker.answer(request));
            tokio::select! {
                biased;
                answer = &mut work => answer,
                () = caller.closed() => tokio::join!(work, server.cancel(key)).0,
            }
        };
        match answer {
            Ok(reply) => {
                let PostgresConnection { transaction, reported, .. } = &worker.backend;
                let _ = caller.send(Ok(Delivery {
                    reply,
                    transaction: *transaction,
                    reported: reported.clone(),
                }));
            }
            Err(cause) => {
                let _ = caller.send(Err(cause.to_string()));
                break cause.to_string();
            }
        }
    };
    drop(worker);
    while let Some((_, caller)) = requests.recv().await {
        let _ = caller.send(Err(cause.clone()));
    }
}
