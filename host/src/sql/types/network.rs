//! Reads and writes the types `inet` and `cidr`.

use ipnet::IpNet;
use std::io::Write;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

/// An IPv4 network may leave out its last bytes: `10/8`, or `10.1` as a `cidr`.
pub(super) fn parse(text: &str, cidr: bool) -> Option<IpNet> {
    let (address, bits) = match text.split_once('/') {
        Some((address, bits)) => (address, Some(decimal(bits)?)),
        None => (text, None),
    };
    if address.contains(':') {
        return IpNet::new(address.parse::<Ipv6Addr>().ok()?.into(), bits.unwrap_or(128)).ok();
    }
    let (mut octets, mut given) = ([0; 4], 0);
    for part in address.split('.') {
        *octets.get_mut(usize::from(given / 8))? = decimal(part)?;
        given += 8;
    }
    let bits = match bits {
        Some(bits) if cidr || bits / 8 <= given / 8 => bits,
        None if given == 32 => 32,
        // The address classes of old give the least width.
        None if cidr => given.max(match octets[0] {
            240.. => 32,
            192..224 => 24,
            128..192 => 16,
            _ => 8,
        }),
        _ => return None,
    };
    IpNet::new(Ipv4Addr::from(octets).into(), bits).ok()
}

fn decimal(digits: &str) -> Option<u8> {
    digits.parse().ok().filter(|_| !digits.starts_with('+'))
}

pub(super) fn write(network: IpNet, cidr: bool, out: &mut Vec<u8>) {
    let _ = match network.addr() {
        // PostgreSQL still prints IPv4-compatible addresses with dots.
        IpAddr::V6(address) if (1 << 16..1 << 32).contains(&address.to_bits()) => {
            write!(out, "::{}", Ipv4Addr::from_bits(address.to_bits() as u32))
        }
        address => write!(out, "{address}"),
    };
    if cidr || network.prefix_len() != network.max_prefix_len() {
        let _ = write!(out, "/{}", network.prefix_len());
    }
}
