//! Serves the page of `js/example` on loopback, and keeps a list in step with every browser that has it open.
//!
//! Build the npm package first, as `docs/javascript.md` says. The one argument is a port, by default a free one.

use std::error::Error;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::sync::RwLock;
use std::thread;
use std::time::Duration;

use xorsketch::sync::Set;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const LIMIT_BYTES: usize = 64 << 10;
const MAX_HEAD_BYTES: usize = 16 << 10;
const TIMEOUT: Duration = Duration::from_secs(30);

const BYTES: &str = "application/octet-stream";

/// The reply to a browser's message, or no bytes. The server remembers nothing of who has sent it.
fn answer(list: &RwLock<Set>, message: &[u8]) -> Result<Vec<u8>> {
    let answer = list.read().expect("no writer panics").all().with_limit(LIMIT_BYTES).answer(message)?;
    list.write().expect("no writer panics").insert_all(answer.theirs);
    Ok(answer.reply.unwrap_or_default())
}

/// A file of the page or of the package, after its type.
fn file(path: &str) -> Result<(&'static str, Vec<u8>)> {
    let is_plain = |part: &str| part.starts_with(char::is_alphabetic) && !part.contains(['\\', ':']);
    let (kind, name) = match path {
        "/" => ("text/html", "example/index.html"),
        "/list.js" => ("text/javascript", "example/list.js"),
        _ if path.starts_with("/dist/") && path[1..].split('/').all(is_plain) => {
            ("text/javascript", &path[1..])
        }
        _ => return Err("there is no such page".into()),
    };
    let content = std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("js").join(name));
    Ok((kind, content.map_err(|error| format!("js/{name}: {error}; run `npm run build` in js"))?))
}

/// Reads one request, and returns the type and the body of its response.
fn respond(list: &RwLock<Set>, peer: &TcpStream) -> Result<(&'static str, Vec<u8>)> {
    let mut input = BufReader::new(peer.take((MAX_HEAD_BYTES + LIMIT_BYTES) as u64));
    let lines = input.by_ref().lines().map_while(std::io::Result::ok);
    let head = Vec::from_iter(lines.take_while(|line| !line.is_empty()));
    let header = |name: &str| {
        let mut fields = head.iter().filter_map(|line| line.split_once(':'));
        fields.find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| value.trim())
    };
    match Vec::from_iter(head.first().ok_or("there is no request")?.split(' '))[..] {
        ["GET", path, _] => file(path),
        // A browser lets no page of another site post this type.
        ["POST", "/sync", _] if header("content-type") == Some(BYTES) => {
            let mut message = Vec::new();
            input.take(header("content-length").unwrap_or("0").parse()?).read_to_end(&mut message)?;
            Ok((BYTES, answer(list, &message)?))
        }
        _ => Err("this server takes no such request".into()),
    }
}

fn serve(list: &RwLock<Set>, mut peer: TcpStream) -> std::io::Result<()> {
    peer.set_read_timeout(Some(TIMEOUT))?;
    peer.set_write_timeout(Some(TIMEOUT))?;
    let (status, (kind, body)) = match respond(list, &peer) {
        Ok(response) => ("200 OK", response),
        Err(error) => ("400 Bad Request", ("text/plain", error.to_string().into_bytes())),
    };
    let len = body.len();
    let head = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {kind}\r\nContent-Length: {len}\r\nConnection: close\r\n\r\n"
    );
    peer.write_all(&[head.as_bytes(), &body].concat())
}

fn main() -> Result<()> {
    let port = std::env::args().nth(1).map_or(Ok(0), |port| port.parse())?;
    let listener = TcpListener::bind(("127.0.0.1", port))?;
    let entry = |number| format!("2000-01-01T00:00:00.000Z the server's entry number {number:05}");
    let list = &RwLock::new(Set::from_iter((0..10_000).map(entry)));
    println!("http://{}", listener.local_addr()?);
    thread::scope(|scope| {
        for peer in listener.incoming().flatten() {
            scope
                .spawn(move || serve(list, peer).inspect_err(|error| eprintln!("a request failed: {error}")));
        }
    });
    Ok(())
}
