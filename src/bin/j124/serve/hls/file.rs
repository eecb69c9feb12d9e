//! A file as HLS, made on request.

use std::collections::HashMap;
use std::fs::File;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::sync::{Arc, Mutex};

use hyper::{Method, StatusCode};
use j124::fragment::Media;
use j124::hls::{Address, Packager, Playlists, Stage};
use j124::io::FileSource;
use j124::{Error, Extent, Payload};

use super::playlist::Playlist;
use super::{FOR_A_MOMENT, FOR_EVER, Target, content_type, media_reply, missing, other_edition};
use crate::edition;
use crate::serve::cache::{self, Cached, MAX_SIZE, Purpose};
use crate::serve::download::{Download, Layout};
use crate::serve::reply::{HttpError, Reply, streamed};
use crate::serve::request::RequestHead;
use crate::serve::snapshot::{Findings, SPOTS, Snapshot};
use crate::serve::version::{SPOT_SIZE, Version};
use crate::serve::{Server, lock};

/// What a segment costs beside its pieces: its place in the map, and its lines in playlists.
const SEGMENT_OVERHEAD: usize = 512;

/// The multivariant playlist has no address.
type PlaylistKey = (Option<Address>, Stage);

type Segments = HashMap<Address, Arc<[Media]>>;

/// Where the bytes of every segment of one version of a file lie.
struct Package {
    snapshot: Arc<Snapshot>,
    segments: Segments,
    playlists: Playlists,
    /// Those that have been asked for.
    written: Mutex<HashMap<PlaylistKey, Arc<Playlist>>>,
    whole_edition: String,
    /// This one stays the same while a recorder adds to the file, and after it has finished.
    growing_edition: Option<String>,
    size: usize,
}

impl Cached for Package {
    fn size(&self) -> usize {
        self.size
    }
}

pub async fn answer(
    server: &Arc<Server>,
    (name, file): (&str, File),
    target: Target<'_>,
    request: &RequestHead,
) -> Result<Reply, HttpError> {
    let (file, package) = cache::index(server, name, file, Purpose::Hls, Package::read).await?;
    let Target::InEdition(edition, address) = target else {
        return package.multivariant()?.reply(request, FOR_A_MOMENT);
    };
    let stage = package.stage_of(edition).ok_or_else(other_edition)?;
    if address.is_playlist() {
        let playlist = package.playlist((Some(address), stage), |it| it.media(address, stage));
        let life = if stage == Stage::Whole { FOR_EVER } else { FOR_A_MOMENT };
        return playlist.ok_or_else(|| missing(address))?.reply(request, life);
    }
    let pieces = package.segments.get(&address).ok_or_else(|| missing(address))?;
    let length = pieces.iter().map(|piece| piece.size() as u64).sum();
    media_reply(request, (edition, address), length, |range| {
        let download =
            Download::new(file, package.snapshot.clone(), Layout::Segment(pieces.clone()), range);
        match request.parts.method == Method::GET {
            true => download.reply(server, name, content_type(address)),
            false => streamed(content_type(address)).1,
        }
    })
}

impl Package {
    /// Blocks while it reads all headers.
    fn read(file: &File, version: Version) -> Result<Self, HttpError> {
        let ((segments, playlists, size), snapshot) = Snapshot::take(file, version, cut)?;
        let first =
            playlists.first_settled().and_then(|address| Some((address, segments.get(&address)?)));
        Ok(Self {
            whole_edition: edition::of_file(file)?,
            growing_edition: first
                .map(|(address, pieces)| growing_edition(file, address, pieces))
                .transpose()?,
            snapshot: snapshot.into(),
            written: Mutex::default(),
            segments,
            playlists,
            size,
        })
    }

    fn stage_of(&self, edition: &str) -> Option<Stage> {
        let stage = if self.snapshot.is_growing() { Stage::Growing } else { Stage::Grown };
        let as_growing = (self.growing_edition.as_deref() == Some(edition)).then_some(stage);
        as_growing.or((self.whole_edition == edition).then_some(Stage::Whole))
    }

    fn multivariant(&self) -> Result<Arc<Playlist>, HttpError> {
        let (stage, edition) = match self.snapshot.is_growing() {
            true => (Stage::Growing, self.growing_edition.as_ref()),
            false => (Stage::Whole, Some(&self.whole_edition)),
        };
        let playlist =
            self.playlist((None, stage), |it| Some(it.multivariant(&format!("{}/", edition?))));
        playlist.ok_or_else(|| {
            HttpError::new(
                StatusCode::SERVICE_UNAVAILABLE,
                "the recording has no whole segment yet",
            )
        })
    }

    fn playlist(
        &self,
        key: (Option<Address>, Stage),
        write: impl FnOnce(&Playlists) -> Option<String>,
    ) -> Option<Arc<Playlist>> {
        let mut written = lock(&self.written);
        if let Some(playlist) = written.get(&key) {
            return Some(playlist.clone());
        }
        let playlist = Arc::new(Playlist::new(write(&self.playlists)?));
        written.insert(key, playlist.clone());
        Some(playlist)
    }
}

/// The segments, the playlists and the memory that they take.
fn cut(source: &mut FileSource) -> Result<((Segments, Playlists, usize), Findings), HttpError> {
    let mut packager = Packager::open(source)?;
    let (mut segments, mut samples, mut size) = (Segments::new(), Vec::new(), 0);
    while let Some((address, pieces)) = packager.next_segment(source)? {
        let made: usize = pieces.iter().filter(|it| it.extent().is_none()).map(Payload::size).sum();
        size += SEGMENT_OVERHEAD + size_of_val(&pieces[..]) + made;
        if size > MAX_SIZE {
            return Err(Error::IndexTooLarge(MAX_SIZE).into());
        }
        samples.extend(pieces.iter().find_map(Media::extent));
        segments.insert(address, pieces.into());
    }
    let spread = samples.iter().rev().step_by(samples.len().div_ceil(SPOTS as usize).max(1));
    let findings = Findings {
        spots: spread.copied().map(Extent::range).collect(),
        is_fragmented: packager.fragmenter().is_input_fragmented(),
        warnings: packager.take_warnings(),
    };
    Ok(((segments, packager.finish()?, size), findings))
}

/// A new recording under the same name may have the same inode, but hardly the same first segment.
fn growing_edition(file: &File, first: Address, pieces: &[Media]) -> Result<String, HttpError> {
    let last = pieces.iter().rev().find_map(Media::extent).map(Extent::range).unwrap_or_default();
    let mut spot = vec![0; (last.end - last.start).min(SPOT_SIZE) as usize];
    let offset = last.end - spot.len() as u64;
    file.read_exact_at(&mut spot, offset)?;
    let metadata = file.metadata()?;
    let birth = format!("{} {:?} {first}", metadata.ino(), metadata.created().ok());
    Ok(edition::named(&[birth.as_bytes(), &spot]))
}
