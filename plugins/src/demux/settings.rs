//! The writable properties of `j124demux`.

use std::path::PathBuf;

use gst::glib;
use gst::prelude::*;

#[derive(Debug, Clone)]
pub struct Settings {
    pub enforce_rights: bool,
    pub rights_ledger: Option<PathBuf>,
    pub is_strict: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { enforce_rights: true, rights_ledger: None, is_strict: false }
    }
}

impl Settings {
    pub fn properties() -> Vec<glib::ParamSpec> {
        vec![
            glib::ParamSpecBoolean::builder("enforce-rights")
                .nick("Enforce rights")
                .blurb("Refuse files that are past a limit, and count plays; false is for the content's owner")
                .default_value(Self::default().enforce_rights)
                .mutable_ready()
                .build(),
            glib::ParamSpecString::builder("rights-ledger")
                .nick("Rights ledger")
                .blurb("The SQLite file of downloads and plays (NULL = j124/rights.sqlite in the XDG state folder)")
                .mutable_ready()
                .build(),
            crate::report::strict_property(),
        ]
    }

    pub fn set(&mut self, name: &str, value: &glib::Value) {
        match name {
            "enforce-rights" => self.enforce_rights = value.get().expect("GObject checks the type"),
            "strict" => self.is_strict = value.get().expect("GObject checks the type"),
            _ => {
                self.rights_ledger =
                    value.get().ok().filter(|path: &PathBuf| path.as_os_str() != "")
            }
        }
    }

    /// `None` if `name` is not one of these.
    pub fn get(&self, name: &str) -> Option<glib::Value> {
        match name {
            "enforce-rights" => Some(self.enforce_rights.to_value()),
            "rights-ledger" => Some(self.rights_ledger.to_value()),
            "strict" => Some(self.is_strict.to_value()),
            _ => None,
        }
    }
}
