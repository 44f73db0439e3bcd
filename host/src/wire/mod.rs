//! The wire protocols. They know the engine, and nothing about handlers.

pub(crate) mod mysql;
pub(crate) mod postgres;
pub(crate) mod tls;

/// How clients get in.
#[derive(Default)]
pub(crate) struct Access {
    /// None lets everyone in.
    pub password: Option<String>,
    /// None declines TLS.
    pub tls: Option<tokio_rustls::TlsAcceptor>,
}
