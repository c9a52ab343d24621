//! Refuses at once an address that can never work.

/// Other tools name their streams by URL, so an address may come as one.
pub(super) fn parse_address(text: &str) -> Result<String, &'static str> {
    let host_and_port = match text.split_once("://") {
        Some(("http" | "tcp", rest)) => rest.trim_end_matches('/'),
        Some(("unix", path)) if path.contains('/') => return socket_path(path),
        None if text.contains('/') => return socket_path(text),
        Some(_) => "",
        None => text,
    };
    let is_sound = host_and_port.rsplit_once(':').is_some_and(|(host, port)| {
        is_a_host(host) && port.parse::<u16>().is_ok_and(|port| port > 0)
    });
    is_sound.then(|| host_and_port.to_owned()).ok_or("expected HOST:PORT, or the path of a socket")
}

/// A socket may come later, but not in the place of another file, and not with too long a name.
fn socket_path(path: &str) -> Result<String, &'static str> {
    #[cfg(unix)]
    {
        use std::os::unix::{fs::FileTypeExt, net::SocketAddr};
        SocketAddr::from_pathname(path).map_err(|_| "that is too long for the path of a socket")?;
        match std::fs::metadata(path) {
            Ok(found) if !found.file_type().is_socket() => {
                return Err("that is no socket; to open a trace file, leave --connect out");
            }
            Err(error) if error.kind() == std::io::ErrorKind::NotADirectory => {
                return Err("a part of that path is a file, not a folder");
            }
            _ => {}
        }
    }
    Ok(path.to_owned())
}

/// A name that does not resolve may do so later, but one of this form cannot.
fn is_a_host(host: &str) -> bool {
    let bare = host.strip_prefix('[').and_then(|it| it.strip_suffix(']')).unwrap_or(host);
    let is_a_label = |it: &str| {
        (1..64).contains(&it.len()) && it.chars().all(|c| c.is_alphanumeric() || "-_".contains(c))
    };
    let labels = || host.strip_suffix('.').unwrap_or(host).split('.');
    let is_numeric = labels().all(|label| label.bytes().all(|it| it.is_ascii_digit()));
    // The resolver also takes short forms of an address, such as 127.1.
    let is_short_form = labels().count() < 4 && labels().all(|label| label.parse::<u32>().is_ok());
    let address = bare.split_once('%').map_or(bare, |(address, _zone)| address);
    address.parse::<std::net::IpAddr>().is_ok()
        || is_short_form
        || (!is_numeric && labels().all(is_a_label))
}
