//! JSON-RPC over HTTP, with time-outs and bounded retries.

use super::{FetchError, secrets::Secrets};
use crate::{
    files::input::{Cause, file},
    terminal,
};
use serde_json::{Value, json};
use std::{io, sync::Arc, thread, time::Duration};
use ureq::{Agent, http::Uri, tls::TlsConfig};

const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// A node that asks for a longer pause has run out of quota, and is not waited for.
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(120);

/// It is not `Debug`, since it holds the URL.
pub(crate) struct Client {
    agent: Agent,
    url: Uri,
    secrets: Secrets,
    retries: u32,
    pub(super) timeout: Duration,
}

/// Why one try gave no result.
enum RequestFailure {
    /// Another may succeed, after the pause that the node asks for, if it does.
    Passing(String, Option<Duration>),
    Final(FetchError),
}

impl Client {
    pub(crate) fn new(url: &str, timeout: Duration, retries: u32) -> Result<Self, FetchError> {
        let secrets = Secrets::of(url.trim());
        let url: Uri = url.trim().parse().map_err(|_| FetchError::Url)?;
        if !matches!(url.scheme_str(), Some("http" | "https")) {
            return Err(FetchError::Url);
        }
        #[expect(deprecated, reason = "the provider with post-quantum keys is a far larger build")]
        let ring = Arc::new(rustls::crypto::ring::default_provider());
        let config = Agent::config_builder()
            .tls_config(TlsConfig::builder().unversioned_rustls_crypto_provider(ring).build())
            .timeout_global(Some(timeout))
            .http_status_as_error(false)
            // The user has chosen whom to trust with the key.
            .max_redirects(0);
        Ok(Self { agent: config.build().into(), url, secrets, retries, timeout })
    }

    /// The result of a call, read by `read`.
    pub(super) fn get<T>(
        &self,
        method: &'static str,
        params: Value,
        read: impl FnOnce(&Value) -> Result<T, Cause>,
    ) -> Result<T, FetchError> {
        self.interpret(method, read(&self.call(method, params)?))
    }

    /// Blames the reply to `method` if it could not be read.
    pub(super) fn interpret<T>(
        &self,
        method: &'static str,
        read: Result<T, Cause>,
    ) -> Result<T, FetchError> {
        read.map_err(|cause| FetchError::Malformed(method, self.secrets.hide(cause)))
    }

    /// What a JSON-RPC `error` comes to.
    pub(super) fn refusal(&self, method: &'static str, error: &Value) -> FetchError {
        let message = message(error);
        FetchError::refusal(method, error["code"].as_i64(), &message, self.secrets.hide(&message))
    }

    pub(super) fn call(&self, method: &'static str, params: Value) -> Result<Value, FetchError> {
        let request = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params});
        let (request, mut backoff, mut tries) = (request.to_string(), FIRST_PAUSE, 0);
        loop {
            tries += 1;
            let (reason, asked) = match self.attempt(method, &request) {
                Ok(result) => return Ok(result),
                Err(RequestFailure::Final(error)) => return Err(error),
                Err(RequestFailure::Passing(reason, asked)) => (reason, asked),
            };
            let pause = asked.unwrap_or(backoff);
            if pause > LONGEST_RETRY_AFTER {
                let reason = format!("{reason}; the node asks to wait {} s", pause.as_secs());
                return Err(FetchError::GaveUp { method, tries, reason });
            }
            if tries > self.retries {
                return Err(FetchError::GaveUp { method, tries, reason });
            }
            terminal::warning(format_args!("{method}: {reason}; trying again in {pause:?}"));
            thread::sleep(pause);
            backoff = LONGEST_PAUSE.min(backoff * 2);
        }
    }

    fn attempt(&self, method: &'static str, request: &str) -> Result<Value, RequestFailure> {
        let post = self.agent.post(&self.url).content_type("application/json");
        let response = post.send(request).map_err(|error| self.transport(method, error))?;
        let status = response.status();
        let asked = response.headers().get("retry-after").and_then(|value| value.to_str().ok());
        let asked = asked.and_then(|text| text.trim().parse().ok()).map(Duration::from_secs);
        let malformed = |problem| RequestFailure::Final(FetchError::Malformed(method, problem));

        let body =
            file::read_all(response.into_body().into_reader()).map_err(|cause| match cause {
                Cause::Io(error) => self.transport(method, error.into()),
                other => malformed(other.to_string()),
            })?;
        let mut reply = serde_json::from_slice::<Value>(&body);
        // Providers send JSON-RPC errors under any status, and those say more than it does.
        let error = reply.as_ref().ok().and_then(error_in);
        if status == 429 || error.is_some_and(is_rate_limit) {
            return Err(RequestFailure::Passing(
                "the node limits the rate of requests".to_owned(),
                asked,
            ));
        }
        match (error, status.as_u16()) {
            (_, 408 | 502..=504) | (None, 500..) => {
                return Err(RequestFailure::Passing(format!("HTTP status {status}"), asked));
            }
            (Some(error), _) => {
                return Err(match self.refusal(method, error) {
                    FetchError::Refused(_, reason) if is_time_out(error) => {
                        RequestFailure::Passing(reason, asked)
                    }
                    refusal => RequestFailure::Final(refusal),
                });
            }
            (None, 300..) => {
                let reason = format!("HTTP status {status}; check the address and its key");
                return Err(RequestFailure::Final(FetchError::Refused(method, reason)));
            }
            (None, _) => {}
        }
        match &mut reply {
            Ok(reply) => (reply.get_mut("result").map(Value::take))
                .ok_or_else(|| malformed("it has neither `result` nor `error`".to_owned())),
            Err(error) => Err(malformed(format!("not valid JSON: {error}"))),
        }
    }

    fn transport(&self, method: &'static str, error: ureq::Error) -> RequestFailure {
        use ureq::Error::{ConnectionFailed, Io, Timeout};
        let reason = self.secrets.hide(&error);
        match error {
            Timeout(_) => {
                RequestFailure::Passing("no reply in time (see --timeout)".to_owned(), None)
            }
            // rustls reports a bad certificate as invalid data.
            Io(error) if error.kind() != io::ErrorKind::InvalidData => RequestFailure::Passing(
                format!("the connection failed: {}", self.secrets.hide(error)),
                None,
            ),
            ConnectionFailed => RequestFailure::Passing(reason, None),
            _ => RequestFailure::Final(FetchError::GaveUp { method, tries: 1, reason }),
        }
    }
}

/// The reply's own error, or that of the first item of a list of traces that has one.
fn error_in(reply: &Value) -> Option<&Value> {
    let traces = reply.get("result").and_then(Value::as_array).into_iter().flatten();
    [reply].into_iter().chain(traces).filter_map(|it| it.get("error")).find(|it| !it.is_null())
}

fn message(error: &Value) -> String {
    let message = error.get("message").unwrap_or(error);
    message.as_str().map_or_else(|| message.to_string(), str::to_owned)
}

/// -32005 is EIP-1474's "limit exceeded".
fn is_rate_limit(error: &Value) -> bool {
    let message = message(error).to_lowercase();
    matches!(error["code"].as_i64(), Some(429 | -32005))
        || ["rate limit", "too many requests"].iter().any(|phrase| message.contains(phrase))
}

/// The code cannot tell: geth's for a time-out is Nethermind's for pruned state.
fn is_time_out(error: &Value) -> bool {
    let message = message(error).to_lowercase();
    ["timed out", "timeout", "deadline exceeded"].iter().any(|phrase| message.contains(phrase))
}

/// A number as JSON-RPC writes it.
pub(super) fn quantity(number: u64) -> String {
    format!("{number:#x}")
}
