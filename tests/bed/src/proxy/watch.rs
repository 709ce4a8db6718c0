//! One watch on its way through the proxy.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::json;

pub struct Watch {
    client: Mutex<TcpStream>,
    silent: AtomicBool,
}

impl Watch {
    /// The reply has no length, so closing the connection ends it.
    pub fn open(mut client: TcpStream) -> io::Result<Self> {
        client.write_all(b"HTTP/1.1 200 OK\r\ncontent-type: application/json\r\nconnection: close\r\n\r\n")?;
        Ok(Self { client: Mutex::new(client), silent: AtomicBool::new(false) })
    }

    /// Copies whole events until the server ends the watch. Returns whether it was silenced.
    pub fn relay(&self, events: impl Read) -> io::Result<bool> {
        for event in BufReader::new(events).lines().map_while(Result::ok) {
            if !self.silent.load(Ordering::SeqCst) {
                self.send(&event)?;
            }
        }
        Ok(self.silent.load(Ordering::SeqCst))
    }

    pub fn silence(&self) {
        self.silent.store(true, Ordering::SeqCst);
    }

    pub fn expire(&self) {
        // Either fails only if the client has closed the watch already.
        let _ = self.send(&json!({"type": "ERROR", "object": super::failure(410, "Expired")}).to_string());
        let _ = self.client.lock().unwrap().shutdown(Shutdown::Both);
    }

    fn send(&self, event: &str) -> io::Result<()> {
        self.client.lock().unwrap().write_all(format!("{event}\n").as_bytes())
    }
}
