//! Sends a large branch while it is still being read.

use std::io;
use std::time::Duration;

use axum::body::Body;
use axum::http::Version;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout_at};

use super::node::Node;
use crate::web::refusal::{JSON, Refusal};

/// An answer that is whole within both is sent with its length, and a failure with its status.
const MOST_HELD: usize = 256 * 1024;
/// Longer than it takes to find that Live is silent.
const LONGEST_HELD: Duration = Duration::from_millis(4500);

type Piece = Result<Vec<u8>, Refusal>;

pub struct Output {
    pieces: mpsc::Sender<Piece>,
    /// What comes before the next member: nothing for the outermost, or for the first in a container.
    separator: &'static str,
    depth: usize,
}

pub fn whole(node: &Node) -> Response {
    ([(CONTENT_TYPE, JSON)], node.to_json()).into_response()
}

impl Output {
    async fn send(&mut self, piece: Vec<u8>) -> Result<(), Refusal> {
        let sent = self.pieces.send(Ok(piece)).await;
        sent.map_err(|_| Refusal::unavailable("the client has gone"))
    }

    /// Starts a container, with the attributes of `head` if there is one.
    pub async fn open(&mut self, head: Option<&Node>) -> Result<(), Refusal> {
        let mut piece = match head {
            None => b"{".into(),
            Some(head) if self.depth == 0 => head.to_json(),
            Some(head) => [self.separator.as_bytes(), &head.as_member()].concat(),
        };
        // The head's closing brace has to wait for the contents.
        if piece.pop_if(|last| *last == b'}').is_some() {
            piece.push(b',');
        }
        piece.extend(br#""CONTENTS":{"#);
        self.separator = "";
        self.depth += 1;
        self.send(piece).await
    }

    /// Takes what `Node::as_member` gives.
    pub async fn add(&mut self, member: &[u8]) -> Result<(), Refusal> {
        let piece = [self.separator.as_bytes(), member].concat();
        self.separator = ",";
        self.send(piece).await
    }

    pub async fn close(&mut self) -> Result<(), Refusal> {
        self.separator = ",";
        self.depth = self.depth.saturating_sub(1);
        self.send(b"}}".into()).await
    }
}

/// `write` ends by itself when the client goes, at its next piece.
pub async fn respond<Writing>(write: impl FnOnce(Output) -> Writing) -> Result<Response, Refusal>
where
    Writing: Future<Output = Result<(), Refusal>> + Send + 'static,
{
    let (sender, mut pieces) = mpsc::channel(4);
    let writing = write(Output {
        pieces: sender.clone(),
        separator: "",
        depth: 0,
    });
    tokio::spawn(async move {
        if let Err(refusal) = writing.await {
            let _ = sender.send(Err(refusal)).await;
        }
    });
    let mut held = Vec::new();
    let deadline = Instant::now() + LONGEST_HELD;
    while held.len() < MOST_HELD {
        match timeout_at(deadline, pieces.recv()).await {
            Ok(Some(piece)) => held.extend(piece?),
            Ok(None) => return Ok(([(CONTENT_TYPE, JSON)], held).into_response()),
            Err(_) => break,
        }
    }
    let rest = stream::poll_fn(move |context| pieces.poll_recv(context));
    let all = stream::iter([Ok(held)]).chain(rest);
    let body = Body::from_stream(all.map(|piece| piece.map_err(io::Error::other)));
    let mut response = ([(CONTENT_TYPE, JSON)], body).into_response();
    // The end of the connection then ends the body. Small OSCQuery clients cannot read chunks.
    *response.version_mut() = Version::HTTP_10;
    Ok(response)
}
