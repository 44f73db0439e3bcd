//! The server's side of SCRAM-SHA-256 (RFC 5802, RFC 7677), with and without channel binding. No I/O.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD as BASE64;
use parking_lot::Mutex;
use ring::rand::SecureRandom;
use ring::{digest, hmac};
use std::sync::Arc;

/// The first binds the login to the TLS certificate.
pub(super) const MECHANISMS: [&str; 2] = ["SCRAM-SHA-256-PLUS", "SCRAM-SHA-256"];

/// What is derived from the password.
struct ScramVerifier {
    iterations: String,
    salt: String,
    stored_key: Vec<u8>,
    server_key: Vec<u8>,
}

impl ScramVerifier {
    /// Deriving takes milliseconds by design, so the last one is kept.
    fn of(password: &str) -> Option<Arc<Self>> {
        static LAST: Mutex<Option<(blake3::Hash, Arc<ScramVerifier>)>> = Mutex::new(None);
        let key = blake3::hash(password.as_bytes());
        let mut last = LAST.lock();
        if last.as_ref().is_none_or(|(known, _)| *known != key) {
            *last = Some((key, Arc::new(Self::derive(password)?)));
        }
        last.as_ref().map(|(_, verifier)| verifier.clone())
    }

    fn derive(password: &str) -> Option<Self> {
        let text = postgres_protocol::password::scram_sha_256(password.as_bytes());
        let mut parts = text.split(['$', ':']).skip(1);
        Some(Self {
            iterations: parts.next()?.to_owned(),
            salt: parts.next()?.to_owned(),
            stored_key: BASE64.decode(parts.next()?).ok()?,
            server_key: BASE64.decode(parts.next()?).ok()?,
        })
    }
}

/// An exchange between the client's two messages.
pub(super) struct Exchange {
    verifier: Arc<ScramVerifier>,
    /// What the client's last message must hold before its proof.
    expected: String,
    client_first: String,
    pub challenge: String,
}

impl Exchange {
    /// Reads the client's first message, and returns `None` if it is malformed. `end_point` is the
    /// hash of the certificate, if channel binding was offered.
    pub(super) fn start(
        password: &str,
        mechanism: &str,
        end_point: Option<&[u8]>,
        message: &[u8],
    ) -> Option<Self> {
        let (flag, client_first) = str::from_utf8(message).ok()?.split_once(",,")?;
        // `y` says that the client saw no offer of binding. If there was one, someone removed it.
        let bound = match (flag, mechanism == MECHANISMS[0], end_point) {
            ("p=tls-server-end-point", true, Some(hash)) => hash,
            ("n", false, _) | ("y", false, None) => &[],
            _ => return None,
        };
        let header = [flag.as_bytes(), b",,", bound].concat();
        let client_nonce = client_first.split(',').nth(1)?.strip_prefix("r=")?;
        let mut random = [0; 18];
        ring::rand::SystemRandom::new().fill(&mut random).ok()?;
        let nonce = format!("{client_nonce}{}", BASE64.encode(random));
        let verifier = ScramVerifier::of(password)?;
        Some(Self {
            expected: format!("c={},r={nonce}", BASE64.encode(header)),
            client_first: client_first.to_owned(),
            challenge: format!("r={nonce},s={},i={}", verifier.salt, verifier.iterations),
            verifier,
        })
    }

    /// The server's last message, if the client has proved that it knows the password.
    pub(super) fn finish(&self, message: &[u8]) -> Option<String> {
        let (client_last, proof) = str::from_utf8(message).ok()?.rsplit_once(",p=")?;
        let proof = BASE64.decode(proof).ok()?;
        if client_last != self.expected || proof.len() != digest::SHA256_OUTPUT_LEN {
            return None;
        }
        let transcript = format!("{},{},{client_last}", self.client_first, self.challenge);
        let sign = |key| hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, key), transcript.as_bytes());
        let signature = sign(&self.verifier.stored_key);
        let client_key: Vec<u8> =
            proof.iter().zip(signature.as_ref()).map(|(a, b)| a ^ b).collect();
        // Comparing signatures made with the two keys takes the same time wherever they differ.
        let offered = digest::digest(&digest::SHA256, &client_key);
        let offered = hmac::Key::new(hmac::HMAC_SHA256, offered.as_ref());
        hmac::verify(&offered, transcript.as_bytes(), signature.as_ref()).ok()?;
        Some(format!("v={}", BASE64.encode(sign(&self.verifier.server_key))))
    }
}
