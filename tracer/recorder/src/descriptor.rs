//! Paths that stand for an open descriptor. The file behind one belongs to the shell that opened it.

use std::path::Path;

/// The descriptor's number, for `/dev/stderr`, `/dev/fd/3`, `/proc/self/fd/1`, or a link to such a path.
pub fn named_by(path: &Path) -> Option<u32> {
    const MAX_LINKS: usize = 40;
    let follow = |link: &std::path::PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(MAX_LINKS).find_map(|path| {
        let folder = std::path::absolute(&path).ok()?.parent()?.canonicalize().ok()?;
        let is_table =
            folder.ends_with("fd") && (folder.starts_with("/proc") || folder.starts_with("/dev"));
        path.file_name()?.to_str()?.parse().ok().filter(|_| is_table)
    })
}
