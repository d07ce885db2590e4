//! Serves the page of `js/example` on loopback, and keeps a list in step with every browser that has it open.
//!
//! Build the npm package first, as `docs/javascript.md` says. The one argument is a port, by default a free one.
//! The list is only in memory.

use std::error::Error;
use std::io::Read;
use std::net::TcpListener;
use std::path::Path;
use std::sync::RwLock;
use std::time::Duration;

use oxhttp::Server;
use oxhttp::model::header::{CONTENT_TYPE, HOST};
use oxhttp::model::{Body, Method, Request, Response, StatusCode};
use xorsketch::sync::Set;

const LIMIT_BYTES: usize = 64 << 10;
const IDLE_TIMEOUT: Duration = Duration::from_secs(60);
const BYTES: &str = "application/octet-stream";

/// The type and the body of a response, or the status and the reason of a refusal.
type Outcome = Result<(&'static str, Vec<u8>), (StatusCode, String)>;

/// The reply to a browser's message, or no bytes. The server remembers nothing of who has sent it.
fn answer(list: &RwLock<Set>, body: &mut Body) -> Result<Vec<u8>, Box<dyn Error>> {
    let mut message = Vec::new();
    body.take(LIMIT_BYTES as u64).read_to_end(&mut message)?;
    let answer = list.read().expect("no writer panics").all().with_limit(LIMIT_BYTES).answer(&message)?;
    list.write().expect("no writer panics").insert_all(answer.theirs);
    Ok(answer.reply.unwrap_or_default())
}

/// A file of the page or of the package.
fn file(path: &str) -> Outcome {
    let is_plain = |part: &str| part.starts_with(char::is_alphabetic) && !part.contains(['\\', ':']);
    let (kind, name) = match path {
        "/" => ("text/html", "example/index.html"),
        "/list.js" => ("text/javascript", "example/list.js"),
        _ if path.starts_with("/dist/") && path[1..].split('/').all(is_plain) => {
            ("text/javascript", &path[1..])
        }
        _ => return Err((StatusCode::NOT_FOUND, "there is no such page".to_owned())),
    };
    match std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("js").join(name)) {
        Ok(content) => Ok((kind, content)),
        Err(error) => Err((StatusCode::NOT_FOUND, format!("js/{name}: {error}; run `npm run build` in js"))),
    }
}

fn route(list: &RwLock<Set>, request: &mut Request<Body>) -> Outcome {
    let header = |name| request.headers().get(name).and_then(|value| value.to_str().ok()).unwrap_or_default();
    // Another site can point a name of its own at this address, and would then count as this page's origin.
    if !matches!(header(HOST).split(':').next(), Some("127.0.0.1" | "localhost")) {
        return Err((StatusCode::FORBIDDEN, "open this page at 127.0.0.1 or localhost".to_owned()));
    }
    match (request.method(), request.uri().path()) {
        (&Method::GET, path) => file(path),
        // A browser lets no page of another site post this type.
        (&Method::POST, "/sync") if header(CONTENT_TYPE) == BYTES => match answer(list, request.body_mut()) {
            Ok(reply) => Ok((BYTES, reply)),
            Err(error) => Err((StatusCode::BAD_REQUEST, error.to_string())),
        },
        _ => Err((StatusCode::BAD_REQUEST, "this server takes no such request".to_owned())),
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let port = std::env::args().nth(1).map_or(Ok(0), |port| port.parse())?;
    // The server does not tell which port it was given, so a free one is found first.
    let address = TcpListener::bind(("127.0.0.1", port))?.local_addr()?;
    let entry = |number| format!("2000-01-01T00:00:00.000Z the server's entry number {number:05}");
    let list = RwLock::new(Set::from_iter((0..10_000).map(entry)));
    let server = Server::new(move |request| {
        let (status, kind, body) = match route(&list, request) {
            Ok((kind, body)) => (StatusCode::OK, kind, body),
            Err((status, reason)) => (status, "text/plain", reason.into_bytes()),
        };
        let response = Response::builder().status(status).header(CONTENT_TYPE, kind);
        response.body(body.into()).expect("the status and the type are valid")
    });
    let running = server.bind(address).with_global_timeout(IDLE_TIMEOUT).spawn()?;
    println!("http://{address}");
    Ok(running.join()?)
}
