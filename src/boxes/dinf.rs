//! `dinf` and `dref`, in `minf`. Clause 6.6 allows no media outside the file.

use super::{Builder, Fields};

const SELF_CONTAINED: u32 = 1;

/// Whether every data reference names another file.
pub fn is_external(dinf: Fields<'_>) -> bool {
    let Some(mut dref) = dinf.optional(b"dref") else {
        return false;
    };
    let names_a_file = |mut entry: Fields<'_>| {
        let flags = entry.version_and_flags().map(|(_, flags)| flags);
        flags.is_ok_and(|flags| flags & SELF_CONTAINED == 0) && entry.rest().len() > 1
    };
    dref.skip(8).is_ok() && !dref.rest().is_empty() && dref.children().flatten().all(names_a_file)
}

pub fn write(out: &mut Builder) {
    out.boxed(b"dinf", |out| {
        out.full_box(b"dref", 0, 0, |out| {
            out.u32(1).full_box(b"url ", 0, SELF_CONTAINED, |_| {});
        });
    });
}
