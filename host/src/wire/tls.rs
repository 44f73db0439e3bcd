use std::path::Path;

/// With the certificate and key in these PEM files, or with a certificate made for localhost.
pub(crate) fn acceptor(files: Option<(&Path, &Path)>) -> Result<tokio_rustls::TlsAcceptor, String> {
    todo!()
}
