//! The server's side of TLS.

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use std::path::Path;
use std::sync::Arc;
use tokio_rustls::TlsAcceptor;

type Identity = (Vec<CertificateDer<'static>>, PrivateKeyDer<'static>);

/// Sets TLS up with the certificate and key in these PEM files, or with a certificate made for
/// localhost.
pub(crate) fn acceptor(files: Option<(&Path, &Path)>) -> Result<TlsAcceptor, String> {
    let (chain, key) = match files {
        Some((certificate, key)) => read(certificate, key)?,
        None => generate().map_err(|error| format!("cannot make a TLS certificate: {error}"))?,
    };
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds quickly")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let mut config = rustls::ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key))
        .map_err(|error| format!("the TLS key cannot be used with the certificate: {error}"))?;
    // libpq demands this when it skips the SSL request (`sslnegotiation=direct`).
    config.alpn_protocols = vec![b"postgresql".to_vec()];
    Ok(TlsAcceptor::from(Arc::new(config)))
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
