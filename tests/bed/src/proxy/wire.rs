//! Just enough HTTP/1.1 for the proxies. They work on bare sockets because their faults are breaches of the protocol
//! that a server library would mend: no reply, half a reply, a stream that never ends.

use std::io::{self, BufRead, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use reqwest::blocking::{Client, Response};

/// Serves each connection to a loopback port on a thread of its own, until dropped.
pub struct Listener {
    address: SocketAddr,
    stopped: Arc<AtomicBool>,
}

impl Listener {
    pub fn start(serve: impl Fn(TcpStream) -> io::Result<()> + Clone + Send + 'static) -> Self {
        let socket = TcpListener::bind("127.0.0.1:0").expect("bind a loopback port");
        let address = socket.local_addr().expect("read the bound address");
        let stopped = Arc::new(AtomicBool::new(false));
        let stop = stopped.clone();
        thread::spawn(move || {
            for connection in socket.incoming().flatten().take_while(|_| !stop.load(Ordering::SeqCst)) {
                let serve = serve.clone();
                // An error here is a peer that went away, which tests cause on purpose.
                thread::spawn(move || connection.set_nodelay(true).and_then(|()| serve(connection)));
            }
        });
        Self { address, stopped }
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.stopped.store(true, Ordering::SeqCst);
        // Wakes the thread that waits in accept.
        let _ = TcpStream::connect(self.address);
    }
}

pub struct Request {
    pub method: String,
    pub target: String,
    headers: Vec<(String, String)>,
    body: Vec<u8>,
}

impl Request {
    pub fn read(reader: &mut impl BufRead) -> io::Result<Self> {
        let mut lines = reader.lines();
        let first = lines.next().ok_or(io::ErrorKind::UnexpectedEof)??;
        let [method, target, _version] = first.split(' ').collect::<Vec<_>>()[..] else {
            return Err(io::Error::other(format!("not a request line: {first}")));
        };
        let (mut headers, mut length) = (Vec::new(), 0);
        for line in lines {
            let line = line?;
            let Some((name, value)) = line.split_once(':') else { break };
            match name.to_ascii_lowercase().as_str() {
                "content-length" => length = value.trim().parse().map_err(io::Error::other)?,
                "host" | "connection" | "accept-encoding" => {}
                _ => headers.push((name.to_owned(), value.trim().to_owned())),
            }
        }
        let mut body = vec![0; length];
        reader.read_exact(&mut body)?;
        Ok(Self { method: method.to_owned(), target: target.to_owned(), headers, body })
    }

    pub fn send(self, client: &Client, upstream: &str) -> io::Result<Response> {
        let method = self.method.parse().map_err(io::Error::other)?;
        let mut request = client.request(method, format!("{upstream}{}", self.target));
        for (name, value) in self.headers {
            request = request.header(name, value);
        }
        if !self.body.is_empty() {
            request = request.body(self.body);
        }
        request.send().map_err(io::Error::other)
    }
}

pub fn reply(connection: &mut TcpStream, code: u16, json: &[u8]) -> io::Result<()> {
    let head = format!("HTTP/1.1 {code} -\r\ncontent-type: application/json\r\ncontent-length: {}\r\n\r\n", json.len());
    connection.write_all(&[head.as_bytes(), json].concat())
}

/// Keeps a connection open and silent until the client gives up.
pub fn hold(mut connection: impl Read) -> io::Result<()> {
    io::copy(&mut connection, &mut io::sink()).map(drop)
}
