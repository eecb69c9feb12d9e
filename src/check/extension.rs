//! The `uuid` boxes: rights, and the formatted text of J.123.

use super::{Findings, Rule};
use crate::Error;
use crate::boxes::{Fields, formatted_text};
use crate::subtitle::tsml::{self, FaultKind};

pub fn check_copy_guard(mut fields: Fields<'_>, findings: &mut Findings) -> Result<(), Error> {
    const SIZE: usize = 44;
    let (offset, size) = (fields.offset, fields.whole.len());
    findings.unless(size == SIZE, Rule::CopyGuardSyntax, offset, || {
        format!("the CopyGuardBox has {size} bytes, not {SIZE}")
    });
    if size >= SIZE {
        fields.skip(16)?; // usertype
        let (version, flags) = fields.version_and_flags()?;
        findings.unless(version == 0 && flags < 8, Rule::CopyGuardSyntax, offset, || {
            format!("the CopyGuardBox has version {version} and flags {flags}")
        });
        findings.unless(
            flags & 7 == 0 || fields.u32()? != 0,
            Rule::LimitImpliesGuard,
            offset,
            || format!("the flags are {flags}, but copy-guard is 0"),
        );
    }
    Ok(())
}

pub fn check_formatted_text(fields: Fields<'_>, findings: &mut Findings) -> Result<(), Error> {
    for fault in tsml::faults(&formatted_text::parse(fields)?) {
        let rule = match fault.kind {
            FaultKind::Syntax => Rule::TsmlSyntax,
            FaultKind::Value => Rule::TsmlValue,
            FaultKind::Nesting => Rule::TsmlNesting,
        };
        findings
            .unless(false, rule, fields.offset, || format!("formatted text, {}", fault.message));
    }
    Ok(())
}
