//! Every limit on untrusted input. Each is far above what real files need.

/// Bytes in a `moov` box, which is read whole. A day of unfragmented video needs about 100 MB.
pub const MAX_MOVIE_BOX_SIZE: u64 = 256 << 20;

/// Bytes in any other box that is read whole: `moof`, `sidx`, `mfra`, `uuid`, `ftyp`.
pub const MAX_HEADER_BOX_SIZE: u64 = 32 << 20;

/// Boxes within boxes that are listed. The reader follows fixed paths, and needs no limit.
pub const MAX_BOX_DEPTH: usize = 12;

/// Bytes in one sample.
pub const MAX_SAMPLE_SIZE: u32 = 256 << 20;

/// Tracks in a movie.
pub const MAX_TRACKS: usize = 256;

/// Samples of one track in `moov`: 38 days at 30 frames a second.
pub const MAX_SAMPLES_IN_MOVIE_BOX: u32 = 100_000_000;

/// Samples of all tracks in one `moof`.
pub const MAX_SAMPLES_IN_FRAGMENT: u32 = 1_000_000;

/// Sample descriptions in one track.
pub const MAX_DESCRIPTIONS: usize = 4096;

/// Entries in one edit list.
pub const MAX_EDITS: usize = 65_536;

/// Bytes held while reading from a source that cannot seek. Tracks must lie closer than this.
pub const MAX_PUSH_WINDOW: u64 = 64 << 20;

/// Cues that show at once. The oldest give way.
pub const MAX_OVERLAPPING_CUES: usize = 32;

/// Bytes in a text sample. The text itself has at most 65,535.
pub const MAX_TEXT_SAMPLE_SIZE: usize = 1 << 20;

/// Ticks that the text of one written fragment covers: four years at the usual 1,000 a second.
/// Each 2^31 of them take a sample, even where nothing shows.
pub const MAX_TEXT_TICKS_IN_FRAGMENT: i64 = 1 << 37;

/// Bytes in a sample of timed graphics, with its image file.
pub const MAX_GRAPHICS_SAMPLE_SIZE: usize = 8 << 20;

/// Pixels in an image of timed graphics, decoded or scaled: twice those of a UHD frame.
pub const MAX_IMAGE_PIXELS: u64 = 4096 * 4096;

/// Pixels across or down such an image.
pub const MAX_IMAGE_SIDE: u32 = 16_384;

/// Bytes in a subtitle file.
pub const MAX_SUBTITLE_FILE_SIZE: usize = 64 << 20;

/// Tags that are open at once in a cue of a subtitle file.
pub const MAX_MARKUP_DEPTH: usize = 64;

/// Steps in presenting a TTML document: one for each element, and for each 8 bytes of text, each
/// time that their paragraph changes. A plain cue takes about 25.
pub const MAX_TTML_STEPS: usize = 30_000_000;

/// Characters in a row of closed captions, which is meant to have 32 or 42. Further ones replace
/// the last.
pub const MAX_CAPTION_COLUMNS: usize = 64;

/// Frames whose closed captions wait for those of an earlier frame.
pub const MAX_CAPTION_REORDERING: usize = 32;

/// Commands of CEA-708 that wait for a delay. One more ends it.
pub const MAX_DELAYED_CAPTION_CODES: usize = 128;

/// Frames of silence or of a still picture that fill the gaps of one file in HLS, shared among its tracks.
pub const MAX_HLS_SILENT_FRAMES: usize = 200_000;

/// Samples that an RTP receiver holds while it waits for a lost packet.
pub const MAX_RTP_WAITING: usize = 64;

/// Samples of a flow that an RTP receiver remembers, so that their repeats are dropped.
pub const MAX_RTP_HISTORY: usize = 8192;

/// Bytes in a session description.
pub const MAX_SDP_SIZE: usize = 1 << 20;

/// The channels of PCM. With more it counts as a codec that is not known.
pub const MAX_PCM_CHANNELS: u16 = 64;

/// Boxes of a movie, or of one track, that are copied without being understood.
pub const MAX_KEPT_BOXES: usize = 4096;

/// Chapters that are read.
pub const MAX_CHAPTERS: u32 = 4096;

/// Samples of a track in `moov` that only a sample group marks as places to start.
pub const MAX_GROUPED_SYNC_SAMPLES: usize = 4_000_000;

/// Descriptions of one kind of sample group in a track. The numbers of all kinds share 16 bits.
pub const MAX_GROUP_DESCRIPTIONS: usize = 255;
