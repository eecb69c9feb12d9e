//! `ftyp`, at the top level (clause 7.1).

use super::{Builder, Fields};
use crate::{Error, FileType, FourCC};

pub fn parse(mut ftyp: Fields<'_>) -> Result<FileType, Error> {
    Ok(FileType {
        major_brand: ftyp.fourcc()?,
        minor_version: ftyp.u32()?,
        compatible_brands: ftyp.rest().as_chunks().0.iter().copied().map(FourCC).collect(),
    })
}

pub fn write(out: &mut Builder, file_type: &FileType) {
    out.boxed(b"ftyp", |out| {
        out.bytes(&file_type.major_brand.0).u32(file_type.minor_version);
        for brand in &file_type.compatible_brands {
            out.bytes(&brand.0);
        }
    });
}
