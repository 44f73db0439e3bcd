//! Installs stuntdb as its users do, and uses it far from the checkout.

mod packages;
mod source;

use crate::package::{self, Binary, Package};
use anyhow::{Context, Result};
use clap::ValueEnum;

/// What every template answers with `1|Dune`.
const QUERY: &str = "select id, title from books where id = 1";

/// A way to install.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Way {
    Wheel,
    Npm,
    Jar,
    Archive,
    Crate,
    Git,
}

impl Way {
    fn package(self) -> Option<Package> {
        match self {
            Self::Wheel => Some(Package::Wheel),
            Self::Npm => Some(Package::Npm),
            Self::Jar => Some(Package::Jar),
            Self::Archive => Some(Package::Archive),
            Self::Crate | Self::Git => None,
        }
    }
}

pub fn check(ways: &[Way], binary: &Binary) -> Result<()> {
    let packages = Vec::from_iter(ways.iter().filter_map(|way| way.package()));
    if !packages.is_empty() {
        for (package, files) in package::build(&packages, binary)? {
            packages::check(package, &files).with_context(|| format!("{package:?} fails"))?;
        }
    }
    if ways.contains(&Way::Crate) {
        source::from_crate()?;
    }
    if ways.contains(&Way::Git) {
        source::from_git()?;
    }
    println!("These installs work: {ways:?}");
    Ok(())
}
