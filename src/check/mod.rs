//! Whether a file keeps every "shall" of clauses 6 to 9 that a file can break.
//!
//! ```
//! use j124::check::{Rule, check};
//!
//! let findings = check(&mut &b"\0\0\0\x10ftypisom\0\0\0\0"[..])?;
//! assert!(findings.iter().any(|finding| finding.rule == Rule::Brand && finding.rule.clause() == "7.1"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod layout;
mod media;
mod rule;
mod text;
mod tracks;

pub use rule::{Rule, Severity};

use crate::read::{OpenError, Source};

/// A rule is reported this many times at most, so that a ruined file gives a report of sane size.
const MAX_FINDINGS_PER_RULE: usize = 20;

/// One place where a file breaks a rule.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The rule, which knows its clause and severity.
    pub rule: Rule,
    /// The byte at which the box or sample at fault starts.
    pub offset: u64,
    /// What is wrong.
    pub message: String,
}

#[derive(Default)]
struct Findings(Vec<Finding>);

impl Findings {
    /// Adds a finding unless the rule `is_kept`.
    fn unless(&mut self, is_kept: bool, rule: Rule, offset: u64, message: impl FnOnce() -> String) {
        if !is_kept
            && self.0.iter().filter(|finding| finding.rule == rule).count() < MAX_FINDINGS_PER_RULE
        {
            self.0.push(Finding { rule, offset, message: message() });
        }
    }

    fn malformed(&mut self, error: &crate::Error, near: u64) {
        let offset =
            if let crate::Error::Malformed { offset, .. } = error { *offset } else { near };
        self.unless(false, Rule::WellFormed, offset, || error.to_string());
    }
}

/// Every finding, in order of offset. An error means that the file is not made of boxes at all.
pub fn check<S: Source>(source: &mut S) -> Result<Vec<Finding>, OpenError<S::Error>> {
    let mut findings = Findings::default();
    layout::check(source, &mut findings)?;
    findings.0.sort_by_key(|finding| finding.offset);
    Ok(findings.0)
}
