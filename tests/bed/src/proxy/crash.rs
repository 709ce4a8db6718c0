//! Cuts the operator off right after its Nth write, so that killing it later is the same as killing it at that instant.

use std::sync::{Arc, Mutex};

use super::{Exchange, Proxy, Verdict};

pub struct CrashPoint<'a> {
    proxies: &'a [Proxy],
    last_write: Arc<Mutex<Option<Exchange>>>,
}

impl<'a> CrashPoint<'a> {
    /// Counts writes across all `proxies`, from 1. The `nth` takes effect but gets no reply; nothing later gets through.
    pub fn after_write(nth: usize, proxies: &'a [Proxy]) -> Self {
        let last_write = Arc::new(Mutex::new(None));
        let remaining = Arc::new(Mutex::new(nth));
        for proxy in proxies {
            let (last_write, remaining) = (last_write.clone(), remaining.clone());
            proxy.judge(move |exchange| {
                let mut remaining = remaining.lock().unwrap();
                if *remaining == 0 {
                    return Verdict::Swallow;
                }
                *remaining -= usize::from(exchange.is_write());
                if *remaining > 0 {
                    return Verdict::Pass;
                }
                *last_write.lock().unwrap() = Some(exchange.clone());
                Verdict::LoseReply
            });
        }
        Self { proxies, last_write }
    }

    /// The `nth` write, once it and all before it have taken effect.
    pub fn reached(&self) -> Option<Exchange> {
        let last = self.last_write.lock().unwrap().clone()?;
        let writes: Vec<_> =
            self.proxies.iter().flat_map(|proxy| proxy.seen(|seen| seen.is_write() && seen.at <= last.at)).collect();
        let logged = writes.iter().any(|write| write.at == last.at);
        (logged && writes.iter().all(|write| write.served.is_some())).then_some(last)
    }
}
