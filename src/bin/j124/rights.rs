//! The flags that set rights. `j124-farm` has this file too.

use clap::Args;
use j124::{CopyGuard, LimitDate};

#[derive(Args)]
#[command(next_help_heading = "Rights (any of these replaces all of the input's)")]
pub struct Rights {
    /// Prohibit copying; any limit implies it. --copy-guard=false alone lifts all rights
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    copy_guard: Option<bool>,
    /// When the file expires, in ISO 8601; empty for never
    #[arg(long, value_name = "DATE", value_parser = expiry)]
    limit_date: Option<Expiry>,
    /// For how many days after its download the file plays; 0 for no limit
    #[arg(long, value_name = "DAYS")]
    limit_period: Option<u32>,
    /// How many times the file plays; 0 for no limit
    #[arg(long, value_name = "PLAYS")]
    limit_count: Option<u32>,
}

impl Rights {
    pub fn copy_guard(&self) -> CopyGuard {
        CopyGuard {
            copy_guard: self.copy_guard.unwrap_or_default(),
            limit_date: self.limit_date.flatten(),
            limit_period: self.limit_period.filter(|&days| days > 0),
            limit_count: self.limit_count.filter(|&plays| plays > 0),
        }
    }
}

/// `None` is never. The alias keeps clap from reading a nested `Option` as an optional value.
type Expiry = Option<LimitDate>;

fn expiry(text: &str) -> Result<Expiry, j124::Error> {
    (!text.is_empty()).then(|| text.parse()).transpose()
}
