//! A forward proxy that knows only CONNECT, of HTTP and of SOCKS5, and only to loopback.

use std::io::{self, BufRead, BufReader, Read, Write};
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
    let is_socks = from_client.fill_buf()?.first() == Some(&5);
    let target = if is_socks {
        socks_target(&mut from_client, &mut client)?
    } else {
        Some(Request::read(&mut from_client)?)
            .filter(|request| request.method == "CONNECT")
            .map(|request| request.target)
            .unwrap_or_default()
    };
    targets.lock().unwrap().push(target.clone());
    let mut server = match target.parse::<SocketAddr>() {
        Ok(address) if address.ip().is_loopback() => TcpStream::connect(address)?,
        _ => return wire::reply(&mut client, 403, b"{}"),
    };
    client.write_all(if is_socks {
        &[5, 0, 0, 1, 0, 0, 0, 0, 0, 0]
    } else {
        b"HTTP/1.1 200 Connection established\r\n\r\n"
    })?;
    let mut to_server = server.try_clone()?;
    thread::spawn(move || {
        let _ = io::copy(&mut from_client, &mut to_server);
        to_server.shutdown(Shutdown::Both)
    });
    io::copy(&mut server, &mut client)?;
    client.shutdown(Shutdown::Both)
}

/// RFC 1928, with no authentication, for an IPv4 address.
fn socks_target(from_client: &mut impl Read, client: &mut TcpStream) -> io::Result<String> {
    let (mut greeting, mut request) = ([0; 2], [0; 10]);
    from_client.read_exact(&mut greeting)?;
    from_client.read_exact(&mut vec![0; greeting[1].into()])?;
    client.write_all(&[5, 0])?;
    from_client.read_exact(&mut request)?;
    let [5, 1, 0, 1, a, b, c, d, high, low] = request else {
        return Err(io::Error::other("no CONNECT to an IPv4 address"));
    };
    Ok(SocketAddr::from(([a, b, c, d], u16::from_be_bytes([high, low]))).to_string())
}
