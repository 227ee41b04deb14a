//! A page on `localhost` that runs one ceremony, for programs with no origin of their own.

mod gate;
mod http;

use std::{fmt, time::Duration};

use serde_json::json;
use vouchdb_identity::{Address, Identity};

use self::{
    gate::{Gate, Verdict},
    http::{Request, Response, Server},
};
use crate::{Answer, Challenge, PasskeyError, PasskeyFile, PasskeyInfo, RelyingParty};

/// Long enough to find a security key, and as long as the browser is told to wait for one.
pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(300);

/// A page that is served once, on loopback. Show the user its [`url`](Self::url), then call
/// [`protect`](Self::protect) or [`unlock`](Self::unlock), which block until it is finished.
pub struct Page {
    server: Server,
    gate: Gate,
    party: RelyingParty,
    /// The page's latest request. The response to it is the next challenge, or the outcome.
    waiting: Option<Request>,
}

impl Page {
    /// The domain that this page's passkeys are bound to. The port is no part of it.
    pub const DOMAIN: &str = "localhost";

    /// Listens on a free port, until `timeout` from now.
    pub fn bind(timeout: Duration) -> Result<Self, PasskeyError> {
        let server = Server::bind(timeout)?;
        let gate = Gate::new(format!("{}:{}", Self::DOMAIN, server.port()))?;
        let party = RelyingParty::new(Self::DOMAIN, &gate.origin())?;
        Ok(Self { server, gate, party, waiting: None })
    }

    /// The link to open. It works once.
    pub fn url(&self) -> String {
        self.gate.url()
    }

    /// Has the user make a passkey, and adds it to `file`. `now` is in milliseconds since 1970.
    pub fn protect(
        mut self,
        file: &mut PasskeyFile,
        wallet: &Identity,
        name: &str,
        now: u64,
    ) -> Result<PasskeyInfo, PasskeyError> {
        let mut run = || {
            let (challenge, registration) = self.party.start_registration(file, name)?;
            let answer = self.ask("create", file.address(), &challenge)?;
            let (challenge, enrolment) =
                self.party.finish_registration(file, registration, &answer)?;
            let answer = self.ask("confirm", file.address(), &challenge)?;
            self.party.finish_enrolment(file, enrolment, &answer, wallet, now)
        };
        let outcome = run();
        self.finish(outcome)
    }

    /// Has the user show a passkey, and decrypts the wallet. Store `file` afterwards, as for
    /// [`RelyingParty::finish_unlock`].
    pub fn unlock(mut self, file: &mut PasskeyFile) -> Result<Identity, PasskeyError> {
        let mut run = || {
            let (challenge, unlocking) = self.party.start_unlock(file)?;
            let answer = self.ask("unlock", file.address(), &challenge)?;
            self.party.finish_unlock(file, unlocking, &answer)
        };
        let outcome = run();
        self.finish(outcome)
    }

    fn ask(
        &mut self,
        step: &str,
        address: Address,
        challenge: &Challenge,
    ) -> Result<Answer, PasskeyError> {
        let asker = match self.waiting.take() {
            Some(request) => request,
            None => self.next_from_page()?,
        };
        let next = json!({"step": step, "address": address, "challenge": challenge});
        asker.respond(&Response::json(&next));
        let request = self.next_from_page()?;
        Answer::from_json(self.waiting.insert(request).body())
    }

    /// A refused request does not end the ceremony, or any web site could.
    fn next_from_page(&mut self) -> Result<Request, PasskeyError> {
        loop {
            let request = self.server.next()?;
            match self.gate.judge(&request) {
                Verdict::Step => return Ok(request),
                Verdict::Respond(response) => request.respond(&response),
            }
        }
    }

    fn finish<T>(self, outcome: Result<T, PasskeyError>) -> Result<T, PasskeyError> {
        if let Some(request) = self.waiting {
            request.respond(&Response::json(&match &outcome {
                Ok(_) => json!({"step": "done"}),
                Err(error) => json!({"step": "failed", "message": error.to_string()}),
            }));
        }
        outcome
    }
}

impl fmt::Debug for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Page").field("port", &self.server.port()).finish_non_exhaustive()
    }
}
