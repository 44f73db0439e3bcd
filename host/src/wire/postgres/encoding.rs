//! The values of `client_encoding`. Inside stuntdb, all text is UTF-8.

use encoding_rs::Encoding;
use std::borrow::Cow;

/// How a connection spells text. Only a real database lets a client choose another than UTF-8.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct ClientEncoding(Option<&'static Encoding>);

impl ClientEncoding {
    /// Takes a name as PostgreSQL reports it.
    pub(crate) fn named(name: &str) -> Self {
        let label = match name {
            "UTF8" | "UNICODE" | "SQL_ASCII" | "" => return Self(None),
            "LATIN5" => "iso-8859-9",
            "LATIN6" => "iso-8859-10",
            "LATIN7" => "iso-8859-13",
            "LATIN8" => "iso-8859-14",
            "LATIN9" => "iso-8859-15",
            "LATIN10" => "iso-8859-16",
            "KOI8R" => "koi8-r",
            "KOI8U" => "koi8-u",
            "WIN866" => "ibm866",
            "EUC_CN" => "gbk",
            "UHC" => "euc-kr",
            other => &other.replace("WIN", "windows-").replace('_', "-"),
        };
        // Windows-1252 has a character for every byte, so any other encoding passes through intact.
        Self(Some(Encoding::for_label(label.as_bytes()).unwrap_or(encoding_rs::WINDOWS_1252)))
    }

    pub(crate) fn is_utf8(self) -> bool {
        self.0.is_none()
    }

    /// Returns `None` if the bytes are not valid in this encoding.
    pub(crate) fn decode(self, bytes: &[u8]) -> Option<Cow<'_, str>> {
        match self.0 {
            Some(encoding) => encoding.decode_without_bom_handling_and_without_replacement(bytes),
            None => str::from_utf8(bytes).ok().map(Cow::Borrowed),
        }
    }

    #[inline]
    pub(crate) fn encode(self, text: &str) -> Cow<'_, [u8]> {
        self.0.map_or(text.as_bytes().into(), |encoding| encoding.encode(text).0)
    }
}
