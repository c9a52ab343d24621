//! Opens trace files, and another system's only once.

use std::fmt;
use std::path::{Path, PathBuf};

use syndicate_tracer::cli::Reading;
use syndicate_tracer::{Error, Store};

/// How files are opened.
#[derive(Clone, Default)]
pub struct Opener {
    pub(crate) reading: Reading,
    /// To open such a file is to read all of it.
    imported: Option<(PathBuf, Store)>,
}

impl Opener {
    /// Fails if the file cannot be read. Otherwise keeps it, if opening it again would take long.
    pub(crate) fn try_out(&mut self, path: &Path) -> Result<(), Error> {
        let store = self.open(path)?;
        store.check_readable()?;
        let is_imported = store.header().imported_from.is_some() && !store.is_in_place();
        self.imported = is_imported.then(|| (path.to_owned(), store));
        Ok(())
    }

    pub(crate) fn open(&self, path: &Path) -> Result<Store, Error> {
        match &self.imported {
            Some((own, store)) if own == path => Ok(store.clone()),
            _ => Store::open_with(path, &self.reading.options()),
        }
    }

    /// Leaves one that reads in the same way, and keeps no file.
    pub(crate) fn take(&mut self) -> Opener {
        Opener { reading: self.reading.clone(), imported: self.imported.take() }
    }
}

impl fmt::Debug for Opener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.reading.fmt(f)
    }
}
