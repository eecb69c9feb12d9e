//! The rules, each with its clause.

use crate::Profile;

/// How much a finding matters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Severity {
    /// A "shall" is broken: the file does not conform.
    Error,
    /// The file conforms, but a terminal need not cope with it.
    Warning,
}

macro_rules! rules {
    ($($rule:ident $name:literal $clause:literal $j123_clause:literal $severity:ident $meaning:literal,)*) => {
        /// Something that J.124 or J.123 asks of a file.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Rule {
            $(#[doc = $meaning] $rule,)*
        }

        impl Rule {
            /// Every rule.
            pub const ALL: &[Self] = &[$(Self::$rule,)*];

            /// A short name that stays the same in later releases.
            pub fn name(self) -> &'static str {
                match self { $(Self::$rule => $name,)* }
            }

            /// The clause of J.124, or of J.123 for a rule that only it has.
            pub fn clause(self) -> &'static str {
                self.clause_in(Profile::J124).or(self.clause_in(Profile::J123)).unwrap_or_default()
            }

            /// The clause of a Recommendation, if that has the rule.
            pub fn clause_in(self, profile: Profile) -> Option<&'static str> {
                let clauses = match self { $(Self::$rule => ($clause, $j123_clause),)* };
                let clause = if profile == Profile::J124 { clauses.0 } else { clauses.1 };
                Some(clause).filter(|clause| !clause.is_empty())
            }

            /// Whether breaking it makes a file fail.
            pub fn severity(self) -> Severity {
                match self { $(Self::$rule => Severity::$severity,)* }
            }
        }
    };
}

// The columns are variant, name, J.124 clause, J.123 clause, severity and meaning.
rules! {
    WellFormed "well-formed" "6.2" "6.2" Error "The file is a sequence of whole boxes that agree with themselves.",
    OneMovie "one-moov" "6.2" "6.2" Error "There is exactly one `moov`.",
    OneFileType "one-ftyp" "6.3.1" "7.1.1" Error "There is exactly one `ftyp`.",
    OneCopyGuard "one-drm-box" "6.3.1" "" Error "There is exactly one CopyGuardBox.",
    OneMediaData "one-mdat" "6.3.1" "" Error "The first fragment has exactly one `mdat`.",
    BoxOrder "box-order" "6.3.1" "6.1" Error "`ftyp`, the extension data, `moov` and `mdat` come in that order.",
    FragmentPair "fragment-pair" "6.3.2" "" Error "Each later fragment is one `moof` and one `mdat`.",
    FragmentSequence "fragment-sequence" "6.3.2" "" Error "Fragments are in sequence order.",
    MediaInFragment "media-in-fragment" "6.3.2" "6.2" Error "Samples lie in the `mdat` of their own fragment.",
    TrackCount "track-count" "6.4" "" Error "There is at most one video, one audio and one text track.",
    VideoOrAudio "video-or-audio" "6.4" "" Error "There is a video or an audio track.",
    OneSampleEntry "one-sample-entry" "6.4" "" Error "Video and audio have one sample entry each.",
    ChunkOrder "chunk-order" "6.5" "" Error "Chunks are interleaved in the order in which tracks are stored.",
    ChunkTimeOrder "chunk-time-order" "6.5" "" Error "The chunks of a track are in time order.",
    InterleaveLength "interleave-length" "6.5" "" Error "Tracks are interleaved, in lengths under five seconds.",
    SelfContained "self-contained" "6.6" "" Error "No media lies outside the file.",
    IndexFromOne "index-from-one" "6.6" "" Error "Index numbers start at one.",
    Brand "brand" "7.1" "7.1.3" Error "`ftyp` has the brand `sg92`, or in J.123 `isom`.",
    CopyGuardSyntax "drm-syntax" "8.1" "8.1.2" Error "The CopyGuardBox has version 0, its four fields, and only known flags.",
    LimitImpliesGuard "limit-implies-guard" "8.2" "8.1.2" Error "With any limit, `copy-guard` is set.",
    TextEncoding "text-encoding" "9.1" "" Error "Text is UTF-8, or UTF-16 after a byte-order mark.",
    ReversedUtf16 "reversed-utf16" "9.1" "" Warning "UTF-16 is big-endian.",
    RangeOrder "range-order" "9.2" "" Error "A range of characters does not end before it starts.",
    TextMatrix "text-matrix" "9.7" "" Error "The text track's matrix is a shift by whole pixels.",
    TextHandler "text-handler" "9.13" "" Error "The text track's handler is `text`.",
    TextMediaHeader "text-media-header" "9.14" "" Error "The text track has `nmhd`.",
    TextEntry "text-entry" "9.16" "" Error "Text sample entries are `tx3g`, or `tigr` for timed graphics.",
    DefaultStyleRange "default-style-range" "9.16" "" Error "The default style's offsets are zero.",
    Justification "justification" "9.16" "" Error "Justification is 0, 1 or -1.",
    FontTable "font-table" "9.16" "" Error "A description has a font table, with every font that is used.",
    TextSampleSyntax "text-sample-syntax" "9.17" "" Error "A sample is its text and whole modifier boxes.",
    TextLength "text-length" "9.17" "" Warning "A sample has at most 2048 bytes of text.",
    StyleOrder "style-order" "9.17.1.1" "" Error "Styles are in order and do not overlap.",
    OneKaraoke "one-karaoke" "9.17.1.3" "" Error "A sample has at most one `krok`.",
    KaraokeOrder "karaoke-order" "9.17.1.3" "" Error "Karaoke events are in order and do not overlap.",
    KaraokeTime "karaoke-time" "9.17.1.3" "" Error "Karaoke ends within its sample.",
    OneGlobalModifier "one-global-modifier" "9.18" "" Error "A sample has at most one `hclr`, `dlay` and `tbox`.",
    ModifierOverlap "modifier-overlap" "9.18" "" Error "Two modifiers of one type share no character.",
    KaraokeCombination "karaoke-combination" "9.18" "" Error "Karaoke shares no character with a highlight or a link.",
    GraphicsEntry "graphics-entry" "TS 26.430 6.5.2.4" "" Error "A `tigr` entry has a configuration box.",
    GraphicsFlags "graphics-flags" "TS 26.430 6.5.2.2.3" "" Error "Images have no karaoke, vertical or fill flag.",
    GraphicsSample "graphics-sample" "TS 26.430 6.5.2.5" "" Error "A sample is a box of a declared type, and whole modifier boxes.",
    NoFragments "no-fragments" "" "6.2" Error "A J.123 file has no `moof`.",
    TsmlSyntax "tsml-syntax" "" "8.2.1" Error "Formatted text is well-formed, with each element in its place.",
    OneTsml "one-tsml" "" "8.2.3" Error "There is at most one formatted text.",
    TsmlValue "tsml-value" "" "8.2.2" Error "Colours are `#rrggbb`, times are milliseconds, and `wrap` is true or false.",
    TsmlNesting "tsml-nesting" "" "8.2.15" Error "`font`, `u` and `rev` are nested at most two deep.",
}
