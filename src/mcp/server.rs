//! The protocol's side: it answers the host's questions, and queues each call of a tool.

use std::time::Duration;

use crossbeam_channel::Sender;
use rmcp::model::{
    CallToolRequestParams, CallToolResponse, CallToolResult, ContentBlock, Implementation,
    ListToolsResult, PaginatedRequestParams, ServerCapabilities, ServerConfig,
};
use rmcp::service::{RequestContext, ServerInitializeError};
use rmcp::transport::async_rw::AsyncRwTransport;
use rmcp::{ErrorData, RoleServer, ServerHandler, ServiceExt};
use tokio::sync::oneshot;

use super::call::Call;
use super::tools;

const MAX_MESSAGE_BYTES: usize = 1 << 20;
/// Hosts commonly give up on a call after a minute, and an answer that explains is better than that.
const LONGEST_CALL: Duration = Duration::from_secs(55);

pub struct QueuedCall {
    pub call: Call,
    /// It closes when nobody waits for the answer any more.
    pub answer: oneshot::Sender<Result<String, String>>,
}

struct Server {
    queue: Sender<QueuedCall>,
}

impl Server {
    async fn answer(&self, call: Result<Call, String>) -> Result<String, String> {
        let (answer, answered) = oneshot::channel();
        let call = call?;
        self.queue
            .try_send(QueuedCall { call, answer })
            .map_err(|_| "Nothing was done, as too many calls are waiting; try again shortly")?;
        match tokio::time::timeout(LONGEST_CALL, answered).await {
            Ok(Ok(answer)) => answer,
            Ok(Err(_)) => Err("unitosc is shutting down".into()),
            Err(_) => Err("Live has taken too long. Use list to see what was done".into()),
        }
    }
}

impl ServerHandler for Server {
    fn get_info(&self) -> ServerConfig {
        ServerConfig::new(ServerCapabilities::builder().enable_tools().build())
            .with_server_info(Implementation::new("unitosc", env!("CARGO_PKG_VERSION")))
            .with_instructions(tools::INSTRUCTIONS)
    }

    async fn list_tools(
        &self,
        _: Option<PaginatedRequestParams>,
        _: RequestContext<RoleServer>,
    ) -> Result<ListToolsResult, ErrorData> {
        Ok(ListToolsResult::with_all_items(tools::all()))
    }

    async fn call_tool(
        &self,
        request: CallToolRequestParams,
        context: RequestContext<RoleServer>,
    ) -> Result<CallToolResponse, ErrorData> {
        let Some(call) = Call::parse(&request.name, request.arguments.unwrap_or_default()) else {
            let names = Vec::from_iter(tools::all().into_iter().map(|tool| tool.name));
            let message = format!("there is no such tool; there are {}", names.join(", "));
            return Err(ErrorData::invalid_params(message, None));
        };
        let answer = context.ct.run_until_cancelled(self.answer(call)).await;
        let result = match answer.unwrap_or_else(|| Err("the call was cancelled".into())) {
            Ok(text) => CallToolResult::success(vec![ContentBlock::text(text)]),
            Err(text) => CallToolResult::error(vec![ContentBlock::text(text)]),
        };
        Ok(result.into())
    }
}

async fn serve(queue: Sender<QueuedCall>) -> Result<(), String> {
    let (input, output) = rmcp::transport::stdio();
    let transport = AsyncRwTransport::new(input, output).with_max_line_length(MAX_MESSAGE_BYTES);
    match (Server { queue }).serve(transport).await {
        Ok(running) => running
            .waiting()
            .await
            .map(drop)
            .map_err(|it| it.to_string()),
        Err(ServerInitializeError::ConnectionClosed(_)) => Ok(()),
        Err(error) => Err(format!(
            "the input does not begin as the Model Context Protocol does: {error}"
        )),
    }
}

/// Serves until the input ends.
pub fn run(queue: Sender<QueuedCall>) -> Result<(), String> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .build()
        .map_err(|error| format!("cannot start: {error}"))?;
    let ended = runtime.block_on(serve(queue));
    // Dropping it would wait for a read of standard input, which may never end.
    runtime.shutdown_background();
    ended
}
