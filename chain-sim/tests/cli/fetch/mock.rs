//! A node on loopback that serves the block fixture, unless a test has another answer.

use crate::support::{BLOCK, PRESTATE, Ran, Scratch, fixture};
use alloy_primitives::{B256, U256};
use serde_json::{Value, json};
use std::{
    fs,
    io::{self, BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    sync::{Arc, LazyLock, Mutex},
    thread,
};

pub(super) const NUMBER: u64 = 20_000_000;
pub(super) const TRACE: &str = "debug_traceBlockByNumber";
pub(super) const KEYS: [&str; 3] = ["login-secret", "path-secret", "query-secret"];

fn load(name: &str) -> Value {
    serde_json::from_slice(&fs::read(fixture("block").join(name)).unwrap()).unwrap()
}

pub(super) static THE_BLOCK: LazyLock<Value> = LazyLock::new(|| load(BLOCK));
pub(super) static THE_STATE: LazyLock<Value> = LazyLock::new(|| load(PRESTATE));

pub(super) enum Reply {
    Result(Value),
    Error(i64, String),
    /// A status, further header lines, and a body.
    Http(u16, &'static str, String),
    /// Closes the connection in the middle of the body.
    CutOff,
    /// Keeps the connection open and says nothing.
    Silence,
}

type Answer = dyn Fn(&str, &Value, usize) -> Option<Reply> + Send + Sync;

pub(super) struct Mock {
    pub(super) url: String,
    methods: Arc<Mutex<Vec<String>>>,
}

impl Mock {
    /// `answer` gets the method, its parameters, and how often it has been called before.
    pub(super) fn start(
        answer: impl Fn(&str, &Value, usize) -> Option<Reply> + Send + Sync + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let ([login, path, query], address) = (KEYS, listener.local_addr().unwrap());
        let url = format!("http://me:{login}@{address}/v3/{path}?key={query}");
        let (methods, answer) = (Arc::<Mutex<Vec<String>>>::default(), Arc::new(answer));
        let log = methods.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let (log, answer) = (log.clone(), answer.clone());
                thread::spawn(move || serve(stream, &log, &*answer));
            }
        });
        Self { url, methods }
    }

    /// Fetches the block into `out`. Whatever happens, no key may be printed.
    pub(super) fn fetch(&self, scratch: &Scratch, options: &str) -> Ran {
        let arguments = format!("--block {NUMBER} --out out {options}");
        let ran = super::fetch(scratch, &self.url, &arguments);
        assert!(KEYS.iter().all(|key| !ran.out.contains(key) && !ran.err.contains(key)), "{ran:?}");
        ran
    }

    pub(super) fn calls(&self, method: &str) -> usize {
        self.methods.lock().unwrap().iter().filter(|other| *other == method).count()
    }
}

fn serve(stream: TcpStream, log: &Mutex<Vec<String>>, answer: &Answer) -> io::Result<()> {
    let mut stream = BufReader::new(stream);
    while let Some(request) = read_message(&mut stream)? {
        let (method, params) = (request["method"].as_str().unwrap(), &request["params"]);
        let earlier = {
            let mut log = log.lock().unwrap();
            log.push(method.to_owned());
            log.iter().filter(|other| *other == method).count() - 1
        };
        let reply = answer(method, params, earlier);
        let ok = |body: Value| (200, "", body.to_string());
        let (status, headers, body) = match reply.unwrap_or_else(|| honest(method, params)) {
            Reply::Result(result) => ok(json!({"jsonrpc": "2.0", "id": 1, "result": result})),
            Reply::Error(code, message) => {
                ok(json!({"jsonrpc": "2.0", "id": 1, "error": {"code": code, "message": message}}))
            }
            Reply::Http(status, headers, body) => (status, headers, body),
            Reply::CutOff => {
                return stream.get_mut().write_all(b"HTTP/1.1 200 \r\ncontent-length: 9\r\n\r\n{");
            }
            Reply::Silence => continue,
        };
        let length = body.len();
        let message =
            format!("HTTP/1.1 {status} \r\n{headers}content-length: {length}\r\n\r\n{body}");
        stream.get_mut().write_all(message.as_bytes())?;
    }
    Ok(())
}

/// The JSON body of the next HTTP request or response; `None` at the end of the connection.
pub(super) fn read_message(stream: &mut BufReader<TcpStream>) -> io::Result<Option<Value>> {
    let mut length = 0;
    loop {
        let mut line = String::new();
        if stream.read_line(&mut line)? == 0 {
            return Ok(None);
        } else if line == "\r\n" {
            break;
        } else if let Some(value) = line.to_lowercase().strip_prefix("content-length:") {
            length = value.trim().parse().unwrap();
        }
    }
    let mut body = vec![0; length];
    stream.read_exact(&mut body)?;
    Ok(Some(serde_json::from_slice(&body)?))
}

pub(super) fn number(value: &Value) -> u64 {
    serde_json::from_value::<U256>(value.clone()).unwrap().to()
}

pub(super) fn ancestor_hash(number: u64) -> Value {
    match NUMBER - number {
        1 => THE_BLOCK["parentHash"].clone(),
        _ => json!(B256::from(U256::from(number))),
    }
}

/// Traces in which the first transactions saw `first`, and the others nothing.
pub(super) fn traces(first: &[Value]) -> Reply {
    let count = THE_BLOCK["transactions"].as_array().unwrap().len();
    let trace = |index| json!({"result": first.get(index).unwrap_or(&json!({}))});
    Reply::Result((0..count).map(trace).collect())
}

fn honest(method: &str, params: &Value) -> Reply {
    let field = |name: &str, zero: &str| {
        assert_eq!(number(params.as_array().unwrap().last().unwrap()), NUMBER - 1);
        let value = &THE_STATE[params[0].as_str().unwrap()][name];
        let value = if name == "storage" { &value[params[1].as_str().unwrap()] } else { value };
        if value.is_null() { json!(zero) } else { value.clone() }
    };
    Reply::Result(match method {
        "eth_chainId" => json!("0x1"),
        "eth_getBlockByNumber" => match number(&params[0]) {
            NUMBER => THE_BLOCK.clone(),
            n => json!({"hash": ancestor_hash(n), "parentHash": ancestor_hash(n - 1)}),
        },
        TRACE => return traces(std::slice::from_ref(&THE_STATE)),
        "eth_getBalance" => field("balance", "0x0"),
        "eth_getTransactionCount" => field("nonce", "0x0"),
        "eth_getCode" => field("code", "0x"),
        "eth_getStorageAt" => field("storage", "0x0"),
        _ => return Reply::Error(-32601, "method not found".to_owned()),
    })
}
