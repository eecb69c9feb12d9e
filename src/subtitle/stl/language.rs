//! The language codes of the EBU.

use crate::Language;

/// The languages that are numbered up from 0.
const EUROPEAN: &str = "und sqi bre cat hrv cym ces dan deu eng spa epo est eus fao fra fry gle gla \
    glg isl ita sme lat lav ltz lit hun mlt nld nor oci pol por ron roh srp slk slv fin swe tur nld wln";
/// Those that are numbered down from 0x7f.
const OTHERS: &str = "amh ara hye asm aze bam bel ben bul mya zho chv prs ful kat ell guj grn hau heb \
    hin ind jpn kan kaz khm kor lao mkd mlg msa ron mar nde nep ori pap fas pan pus que rus rue hbs \
    sna sin som srn swa tgk tam tat tel tha ukr urd uzb vie zul";

/// `code` is two hex digits.
pub fn of_code(code: &[u8]) -> Language {
    let number = str::from_utf8(code).ok().and_then(|code| usize::from_str_radix(code, 16).ok());
    let name = match number {
        Some(number @ ..0x40) => EUROPEAN.split(' ').nth(number),
        Some(number @ ..0x80) => OTHERS.split(' ').nth(0x7f - number),
        _ => None,
    };
    name.and_then(Language::new).unwrap_or_default()
}
