//! The language of a track or a piece of metadata.

use std::fmt;

/// The languages that QuickTime numbers, in its order.
const MACINTOSH: &str = "eng fra deu ita nld swe spa dan por nor heb jpn ara fin ell isl mlt tur hrv \
    zho urd hin tha kor lit pol hun est lav sme fao fas rus zho nld gle sqi ron ces slk slv yid srp \
    mkd bul ukr bel uzb kaz aze aze hye kat ron kir tgk tuk mon mon pus kur kas snd bod nep san mar \
    ben asm guj pan ori mal kan tam tel sin mya khm lao vie ind tgl msa msa amh tir orm som swa kin \
    run nya mlg epo";
/// Those that it numbers from 128.
const MACINTOSH_LATER: &str = "cym eus cat lat que grn aym tat uig dzo jav";

/// The bibliographic codes of ISO 639-2, each with its terminological one. Files have both.
const BIBLIOGRAPHIC: &str = "alb:sqi arm:hye baq:eus bur:mya chi:zho cze:ces dut:nld fre:fra geo:kat \
    ger:deu gre:ell ice:isl mac:mkd mao:mri may:msa per:fas rum:ron slo:slk tib:bod wel:cym";

/// Widely subtitled languages that have no code of two letters.
const ALSO_COMMON: &str = "arz ast bho ceb ckb cmn fil gsw hak haw hmn kab kok mai mni nan nds nso prs \
    sco wuu yue zgh";

/// An ISO 639-2/T code of three lower-case letters.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Language([u8; 3]);

impl Language {
    /// `und`.
    pub const UNDETERMINED: Self = Self(*b"und");

    /// `None` unless `code` is three ASCII letters.
    pub fn new(code: &str) -> Option<Self> {
        let letters: [u8; 3] = code.as_bytes().try_into().ok()?;
        let is_code = letters.iter().all(u8::is_ascii_alphabetic);
        is_code.then(|| Self(letters.map(|letter| letter.to_ascii_lowercase())))
    }

    /// Whether both name one language, as `fre` and `fra` do.
    pub fn is_same_as(self, other: Self) -> bool {
        self.terminological() == other.terminological()
    }

    /// The language in a name such as `film.fr.srt` or `film.eng.sdh.srt`. Most words of three
    /// letters are the code of some language, so only a common one counts.
    pub fn of_file_name(name: &str) -> Option<Self> {
        let (_, marks) = name.rsplit_once('.')?.0.split_once('.')?;
        let is_common = |language: &Self| {
            language.listed().is_some_and(|it| it.to_639_1().is_some())
                || ALSO_COMMON.split(' ').any(|code| code.as_bytes() == language.0)
        };
        marks.rsplit('.').take(2).find_map(|mark| mark.parse().ok().filter(is_common))
    }

    /// Its shortest code, which is the one that RFC 5646 allows. `None` if it is undetermined.
    pub fn tag(self) -> Option<String> {
        let short = self.listed().and_then(|language| language.to_639_1());
        let tag = short.map_or_else(|| self.terminological().to_string(), String::from);
        (self != Self::UNDETERMINED).then_some(tag)
    }

    /// What it is called in English, if it is a known language.
    pub fn name(self) -> Option<&'static str> {
        self.listed().filter(|_| self != Self::UNDETERMINED).map(|language| language.to_name())
    }

    fn listed(self) -> Option<isolang::Language> {
        isolang::Language::from_639_3(&self.terminological().to_string())
    }

    fn terminological(self) -> Self {
        let pair = BIBLIOGRAPHIC.split(' ').find(|pair| pair.as_bytes().starts_with(&self.0));
        pair.and_then(|pair| Self::new(&pair[4..])).unwrap_or(self)
    }

    pub(crate) fn unpack(packed: u16) -> Self {
        let numbered = |list: &str, number: u16| {
            list.split(' ').nth(number.into()).and_then(Self::new).unwrap_or_default()
        };
        match packed {
            ..128 => return numbered(MACINTOSH, packed),
            128..0x400 => return numbered(MACINTOSH_LATER, packed - 128),
            _ => {}
        }
        let letters = [10, 5, 0].map(|shift| (packed >> shift & 0x1f) as u8 + 0x60);
        if letters.iter().all(u8::is_ascii_lowercase) { Self(letters) } else { Self::UNDETERMINED }
    }

    pub(crate) fn pack(self) -> u16 {
        let append = |packed: u16, letter: &u8| packed << 5 | u16::from(letter - 0x60);
        self.0.iter().fold(0, append)
    }
}

impl Default for Language {
    fn default() -> Self {
        Self::UNDETERMINED
    }
}

impl fmt::Display for Language {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}", self.0.escape_ascii())
    }
}

impl std::str::FromStr for Language {
    type Err = crate::Error;

    /// Reads `fr`, `fra`, `fre` or `fr-CA`. A region is left out.
    fn from_str(text: &str) -> Result<Self, crate::Error> {
        let code = text.split(['-', '_']).next().unwrap_or_default().to_ascii_lowercase();
        let long = isolang::Language::from_639_1(&code).map(|language| language.to_639_3());
        Self::new(long.unwrap_or(&code)).ok_or_else(|| {
            let text = text.escape_debug();
            crate::Error::Invalid(format!("\"{text}\" is not a language code such as fr or fra"))
        })
    }
}
