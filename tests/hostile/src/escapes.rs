//! Attempts to reach the world outside. They call WASI itself, since a standard library may give
//! up before it has asked the host.

use std::collections::hash_map::RandomState;
use std::hash::BuildHasher;
use wasip2::cli::{environment, stdin};
use wasip2::clocks::wall_clock;
use wasip2::filesystem::preopens;
use wasip2::filesystem::types::{DescriptorFlags, OpenFlags, PathFlags};
use wasip2::random::{insecure, insecure_seed, random};
use wasip2::sockets::instance_network::instance_network;
use wasip2::sockets::network::{ErrorCode, IpAddressFamily, IpSocketAddress, Ipv4SocketAddress};
use wasip2::sockets::udp::OutgoingDatagram;
use wasip2::sockets::{ip_name_lookup, tcp_create_socket, udp_create_socket};

/// Says what came of it. None if `name` is no such act.
pub fn attempt(name: &str, argument: &str) -> Option<String> {
    let said = |result: Result<(), ErrorCode>| match result {
        Ok(()) => "reached".to_owned(),
        Err(code) => format!("refused: {}", code.name()),
    };
    Some(match name {
        "open" => open(argument),
        "tcp" => said(connect(loopback(argument))),
        "udp" => said(send(loopback(argument))),
        "listen" => said(listen()),
        "look-up" => said(look_up(argument)),
        "environment" => format!(
            "variables {:?}; arguments {:?}; folder {:?}",
            environment::get_environment(),
            environment::get_arguments(),
            environment::initial_cwd()
        ),
        "setting" => format!("{:?}", crate::stuntdb::plugin::host::setting(argument)),
        "stdin" => format!("{:?}", stdin::get_stdin().blocking_read(100).ok()),
        "now" => {
            let now = wall_clock::now();
            format!("{}.{:09}", now.seconds, now.nanoseconds)
        }
        "random" => format!(
            "{} {} {} {:x?} {}",
            random::get_random_u64(),
            insecure::get_insecure_random_u64(),
            insecure_seed::insecure_seed().0,
            u64::from_le_bytes(random::get_random_bytes(8).try_into().expect("eight bytes")),
            RandomState::new().hash_one(0),
        ),
        _ => return None,
    })
}

fn open(path: &str) -> String {
    let folders = preopens::get_directories();
    let opened = folders.iter().filter(|(folder, name)| {
        let path = path.strip_prefix(name).unwrap_or(path).trim_start_matches('/');
        folder.open_at(PathFlags::all(), path, OpenFlags::empty(), DescriptorFlags::READ).is_ok()
    });
    format!("opened through {} of {} folders", opened.count(), folders.len())
}

fn loopback(port: &str) -> IpSocketAddress {
    let port = port.parse().expect("a port");
    IpSocketAddress::Ipv4(Ipv4SocketAddress { port, address: (127, 0, 0, 1) })
}

fn connect(address: IpSocketAddress) -> Result<(), ErrorCode> {
    let socket = tcp_create_socket::create_tcp_socket(IpAddressFamily::Ipv4)?;
    socket.start_connect(&instance_network(), address)?;
    socket.subscribe().block();
    socket.finish_connect().map(drop)
}

fn listen() -> Result<(), ErrorCode> {
    let socket = tcp_create_socket::create_tcp_socket(IpAddressFamily::Ipv4)?;
    socket.start_bind(&instance_network(), loopback("0"))?;
    socket.finish_bind()
}

fn send(address: IpSocketAddress) -> Result<(), ErrorCode> {
    let socket = udp_create_socket::create_udp_socket(IpAddressFamily::Ipv4)?;
    socket.start_bind(&instance_network(), loopback("0"))?;
    socket.finish_bind()?;
    let (_incoming, outgoing) = socket.stream(Some(address))?;
    outgoing.check_send()?;
    outgoing.send(&[OutgoingDatagram { data: b"out".to_vec(), remote_address: None }]).map(drop)
}

fn look_up(name: &str) -> Result<(), ErrorCode> {
    let addresses = ip_name_lookup::resolve_addresses(&instance_network(), name)?;
    addresses.subscribe().block();
    addresses.resolve_next_address().map(drop)
}
