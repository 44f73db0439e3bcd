//! The server's side of TLS.

use ring::digest;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use std::path::Path;
use std::sync::Arc;
use tokio_rustls::TlsAcceptor;

type Identity = (Vec<CertificateDer<'static>>, PrivateKeyDer<'static>);

pub(crate) struct ServerTls {
    pub(super) acceptor: TlsAcceptor,
    /// What a login is bound to, if the client asks for channel binding.
    pub(super) end_point: Option<Vec<u8>>,
}

/// Sets TLS up with the certificate and key in these PEM files, or with a certificate made for
/// localhost.
pub(crate) fn acceptor(files: Option<(&Path, &Path)>) -> Result<ServerTls, String> {
    let (chain, key) = match files {
        Some((certificate, key)) => read(certificate, key)?,
        None => generate().map_err(|error| format!("cannot make a TLS certificate: {error}"))?,
    };
    // A signature by Ed25519 or RSA-PSS names no hash, so clients cannot bind to its certificate.
    const UNBINDABLE: [&[u8]; 2] =
        [b"\x06\x03\x2b\x65\x70", b"\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x01\x0a"];
    let is_bindable = |der: &&CertificateDer<'_>| {
        UNBINDABLE.iter().all(|name| memchr::memmem::find(der, name).is_none())
    };
    let end_point = chain.first().filter(is_bindable).map(|der| end_point(der));
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds quickly")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let mut config = rustls::ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key))
        .map_err(|error| format!("the TLS key cannot be used with the certificate: {error}"))?;
    // libpq demands this when it skips the SSL request (`sslnegotiation=direct`).
    config.alpn_protocols = vec![b"postgresql".to_vec()];
    Ok(ServerTls { acceptor: Arc::new(config).into(), end_point })
}

fn read(certificate: &Path, key: &Path) -> Result<Identity, String> {
    let chain = CertificateDer::pem_file_iter(certificate)
        .and_then(Iterator::collect::<Result<Vec<_>, _>>)
        .map_err(|error| {
            format!("cannot read the certificate {}: {error}", certificate.display())
        })?;
    if chain.is_empty() {
        return Err(format!("{} holds no certificate in PEM form", certificate.display()));
    }
    let key = PrivateKeyDer::from_pem_file(key).map_err(|error| {
        format!("cannot read an unencrypted PEM key from {}: {error}", key.display())
    })?;
    Ok((chain, key))
}

fn generate() -> Result<Identity, rcgen::Error> {
    let names = ["localhost", "127.0.0.1", "::1"].map(str::to_owned);
    let made = rcgen::generate_simple_self_signed(names)?;
    let key = PrivateKeyDer::Pkcs8(made.signing_key.serialize_der().into());
    Ok((vec![made.cert.into()], key))
}

/// `tls-server-end-point` (RFC 5929): a hash of the certificate, by the hash of its signature.
pub(crate) fn end_point(certificate: &[u8]) -> Vec<u8> {
    const RSA: &[u8] = b"\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x01";
    const ECDSA: &[u8] = b"\x06\x08\x2a\x86\x48\xce\x3d\x04\x03";
    let names =
        |family: &[u8], last| memchr::memmem::find(certificate, &[family, &[last]].concat());
    let hash = if names(RSA, 12).or(names(ECDSA, 3)).is_some() {
        &digest::SHA384
    } else if names(RSA, 13).or(names(ECDSA, 4)).is_some() {
        &digest::SHA512
    } else {
        &digest::SHA256
    };
    digest::digest(hash, certificate).as_ref().to_vec()
}
