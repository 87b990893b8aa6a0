//! Reads a JSON file, or the result in a saved JSON-RPC reply.

use super::json::{Json, parse};
use super::{Cause, InputError, file, node::Node};
use std::path::Path;

/// Parses the file at `path`, and gives its content to `interpret`.
pub(super) fn read<T>(
    path: &Path,
    interpret: impl FnOnce(Node<'_>) -> Result<T, Cause>,
) -> Result<T, InputError> {
    let read = || {
        let root = parse(&file::read_text(path)?)?;
        interpret(unwrap_reply(Node::root(&root))?)
    };
    read().map_err(|cause| cause.in_file(path))
}

/// The result of a JSON-RPC reply or of one transaction's trace. Anything else is left as it is.
pub(super) fn unwrap_reply(node: Node<'_>) -> Result<Node<'_>, Cause> {
    let Json::Object(entries) = node.json() else { return Ok(node) };
    let has = |name: &str| entries.iter().any(|(key, _)| **key == *name);
    let only_envelope =
        entries.iter().all(|(key, _)| matches!(&**key, "id" | "result" | "error" | "txHash"));
    if !(has("jsonrpc") || only_envelope && (has("result") || has("error"))) {
        return Ok(node);
    }
    if let Some(error) = node.get("error")? {
        let message = error.get("message").ok().flatten().unwrap_or(error);
        return Err(Cause::Rpc(format!("an error: {}", message.describe())));
    }
    node.get("result")?.ok_or_else(|| Cause::Rpc("no result; it may not have the block".to_owned()))
}
