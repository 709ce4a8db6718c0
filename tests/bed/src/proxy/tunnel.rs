//! A forward proxy that knows only CONNECT, and only to loopback.

use std::io::{self, BufReader, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use super::wire::{self, Listener, Request};

pub struct Tunnel {
    listener: Listener,
    targets: Arc<Mutex<Vec<String>>>,
}

impl Tunnel {
    pub fn start() -> Self {
        let targets = Arc::new(Mutex::new(Vec::new()));
        let log = targets.clone();
        Self { listener: Listener::start(move |client| serve(client, &log)), targets }
    }

    pub fn url(&self) -> String {
        self.listener.url()
    }

    /// Whether anyone asked the tunnel for the host and port of `url`.
    pub fn was_asked_for(&self, url: &str) -> bool {
        let authority = |url: &str| url.rsplit("://").next().and_then(|rest| rest.split('/').next()).map(str::to_owned);
        self.targets.lock().unwrap().iter().any(|target| authority(target) == authority(url))
    }
}

fn serve(mut client: TcpStream, targets: &Mutex<Vec<String>>) -> io::Result<()> {
    let mut from_client = BufReader::new(client.try_clone()?);
    let request = Request::read(&mut from_client)?;
    targets.lock().unwrap().push(request.target.clone());
    let mut server = match request.target.parse::<SocketAddr>() {
        Ok(address) if request.method == "CONNECT" && address.ip().is_loopback() => TcpStream::connect(address)?,
        _ => return wire::reply(&mut client, 403, b"{}"),
    };
    client.write_all(b"HTTP/1.1 200 Connection established\r\n\r\n")?;
    let mut to_server = server.try_clone()?;
    thread::spawn(move || {
        let _ = io::copy(&mut from_client, &mut to_server);
        to_server.shutdown(Shutdown::Both)
    });
    io::copy(&mut server, &mut client)?;
    client.shutdown(Shutdown::Both)
}
