//! An image converted to the sample layout of a video format, so that blending it is one
//! multiplication and one addition for each sample, whatever the format.

use std::ops::Range;

use gst_video::{VideoColorRange, VideoFormat, VideoInfo, VideoTransferFunction};

use super::image::Image;

/// How samples lie in a row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    Bytes,
    /// Little-endian words, of which the bits in the mask are used.
    Words(u16),
    /// Three samples of 10 bits in each 32-bit word.
    V210,
}

/// One colour component in its plane.
struct Component {
    /// The offset of its first sample in a row, counted in samples.
    first: usize,
    step: usize,
    /// Pixels across that share one sample.
    span: usize,
    /// The coefficients that give its value from premultiplied alpha, red, green and blue.
    weights: [f32; 4],
}

pub struct Plane {
    /// The pixels, across and down, of the smallest cell that the plane repeats.
    pub cell: (usize, usize),
    pub samples_per_cell: usize,
    components: Vec<Component>,
}

/// A video format and its colorimetry, as far as blending needs them.
pub struct Target {
    pub storage: Storage,
    pub planes: Vec<Plane>,
}

impl Target {
    pub const FORMATS: [VideoFormat; 33] = {
        use VideoFormat::*;
        [
            I420, Yv12, Nv12, Nv21, Y42b, Nv16, Yuy2, Uyvy, Yvyu, Y444, Nv24, Y41b, Ayuv, A420,
            I42010le, P01010le, I42210le, Y210, V210, Y44410le, I42012le, I42212le, Rgbx, Bgrx,
            Xrgb, Xbgr, Rgba, Bgra, Argb, Abgr, Rgb, Bgr, Gray8,
        ]
    };

    pub fn new(info: &VideoInfo) -> Option<Self> {
        if !Self::FORMATS.contains(&info.format()) {
            return None;
        }
        let format = info.format_info();
        let depth = format.depth()[0];
        let shift =
            if matches!(info.format(), VideoFormat::P01010le | VideoFormat::Y210) { 6 } else { 0 };
        let storage = match info.format() {
            VideoFormat::V210 => Storage::V210,
            _ if depth > 8 => Storage::Words((((1 << depth) - 1) << shift) as u16),
            _ => Storage::Bytes,
        };
        // The format table of GStreamer 1.22 has wrong shifts and offsets for these, but right
        // offsets for the 8-bit formats that have their samples in the same order.
        let twin = match info.format() {
            VideoFormat::V210 => Some(VideoFormat::Uyvy),
            VideoFormat::Y210 => Some(VideoFormat::Yuy2),
            VideoFormat::P01010le => Some(VideoFormat::Nv12),
            _ => None,
        };
        let layout = twin.map_or(format, gst_video::VideoFormatInfo::from_format);
        let bytes = layout.depth()[0].div_ceil(8) as usize;
        let mut planes: Vec<Plane> = (0..layout.n_planes())
            .map(|_| Plane { cell: (1, 1), samples_per_cell: 0, components: Vec::new() })
            .collect();
        for index in 0..layout.n_components() as usize {
            let plane = &mut planes[layout.plane()[index] as usize];
            let component = Component {
                first: layout.poffset()[index] as usize / bytes,
                step: layout.pixel_stride()[index] as usize / bytes,
                span: 1 << layout.w_sub()[index],
                weights: weights(info, index, depth)
                    .map(|weight| weight * (1 << shift) as f32 / 255.0),
            };
            plane.cell = (plane.cell.0.max(component.span), 1 << layout.h_sub()[index]);
            plane.samples_per_cell = plane.samples_per_cell.max(component.step);
            plane.components.push(component);
        }
        Some(Self { storage, planes })
    }

    /// The size in pixels of the coarsest subsampling cell among the planes.
    pub fn grid(&self) -> (usize, usize) {
        self.planes
            .iter()
            .fold((1, 1), |grid, plane| (grid.0.max(plane.cell.0), grid.1.max(plane.cell.1)))
    }
}

/// Component `index` at `depth` bits, from premultiplied alpha, red, green and blue of 0 to 1.
fn weights(info: &VideoInfo, index: usize, depth: u32) -> [f32; 4] {
    let colorimetry = info.colorimetry();
    let (top, step) = (((1 << depth) - 1) as f32, (1 << (depth - 8)) as f32);
    let is_full = colorimetry.range() == VideoColorRange::Range0_255
        || (info.is_rgb() && colorimetry.range() != VideoColorRange::Range16_235);
    let (black, luma, chroma) =
        if is_full { (0.0, top, top) } else { (16.0 * step, 219.0 * step, 224.0 * step) };
    // In HDR, white text is at the reference white of ITU-R BT.2408, not at the peak.
    let white = match colorimetry.transfer() {
        VideoTransferFunction::Smpte2084 => 0.58,
        VideoTransferFunction::AribStdB67 => 0.75,
        _ => 1.0,
    };
    let (red, blue) = colorimetry
        .matrix()
        .kr_kb()
        .map_or((0.299, 0.114), |(red, blue)| (red as f32, blue as f32));
    let green = 1.0 - red - blue;
    let (offset, scale, [red, green, blue]) = match index {
        3 => return [top, 0.0, 0.0, 0.0],
        _ if info.is_rgb() => {
            (black, luma, std::array::from_fn(|channel| f32::from(channel == index)))
        }
        0 => (black, luma, [red, green, blue]),
        1 => (128.0 * step, chroma / (2.0 - 2.0 * blue), [-red, -green, 1.0 - blue]),
        _ => (128.0 * step, chroma / (2.0 - 2.0 * red), [1.0 - red, -green, -blue]),
    };
    [offset, red * scale * white, green * scale * white, blue * scale * white]
}

/// One row of a plane. A sample becomes `sample * keep / 255 + add`.
pub struct Row {
    /// The samples that change, counted from the sprite's left edge.
    pub span: Range<usize>,
    /// Where their values start in the sprite.
    pub start: usize,
}

#[derive(Default)]
pub struct SpritePlane {
    /// A solid colour stores a single row, which is repeated.
    pub rows: Vec<Row>,
    pub keep: Vec<u8>,
    /// Formats of 8 bits use `add_bytes`, and deeper ones use `add_words`.
    pub add_bytes: Vec<u8>,
    pub add_words: Vec<u16>,
}

pub struct Sprite {
    pub planes: Vec<SpritePlane>,
}

impl Sprite {
    pub fn new(image: &Image, target: &Target, phase: (usize, usize)) -> Self {
        let is_drawn = |pixel: &[u8; 4]| *pixel != [0; 4];
        let drawn: Vec<Range<usize>> = (0..if image.is_solid() { 1 } else { image.height })
            .map(|y| {
                let row = image.row(y);
                row.iter().position(is_drawn).unwrap_or(0)
                    ..row.iter().rposition(is_drawn).map_or(0, |last| last + 1)
            })
            .collect();
        let planes =
            target.planes.iter().map(|plane| convert(image, &drawn, plane, target.storage, phase));
        Self { planes: planes.collect() }
    }
}

/// `drawn` has the columns of each row that are not clear.
fn convert(
    image: &Image,
    drawn: &[Range<usize>],
    plane: &Plane,
    storage: Storage,
    phase: (usize, usize),
) -> SpritePlane {
    let mut sprite = SpritePlane::default();
    let (cell_width, cell_height) = plane.cell;
    let row_count =
        if image.is_solid() { 1 } else { (image.height + phase.1).div_ceil(cell_height) };
    let mut sums: Vec<[u16; 4]> = Vec::new();
    let mut values: Vec<u16> = Vec::new();
    for row in 0..row_count {
        let sources =
            (row * cell_height..(row + 1) * cell_height).filter_map(|y| match image.is_solid() {
                true => Some(0),
                false => y.checked_sub(phase.1).filter(|&y| y < image.height),
            });
        let columns = sources.clone().map(|y| &drawn[y]).filter(|columns| !columns.is_empty());
        let first_cell = (columns.clone().map(|columns| columns.start).min().unwrap_or(0)
            + phase.0)
            / cell_width;
        let end_cell = columns
            .map(|columns| (columns.end + phase.0).div_ceil(cell_width))
            .max()
            .unwrap_or(first_cell);

        // Alpha, red, green and blue of each pixel column, added down the cell.
        sums.clear();
        sums.resize((end_cell - first_cell) * cell_width, [0; 4]);
        for y in sources.filter(|&y| !drawn[y].is_empty()) {
            let targets = &mut sums[drawn[y].start + phase.0 - first_cell * cell_width..];
            for (sum, pixel) in targets.iter_mut().zip(&image.row(y)[drawn[y].clone()]) {
                let channels = u32::from_ne_bytes(*pixel).to_be_bytes();
                *sum = std::array::from_fn(|channel| sum[channel] + u16::from(channels[channel]));
            }
        }

        let start = sprite.keep.len();
        let span = first_cell * plane.samples_per_cell..end_cell * plane.samples_per_cell;
        sprite.keep.resize(start + span.len(), u8::MAX);
        values.clear();
        values.resize(span.len(), 0);
        for component in plane.components.iter().filter(|_| !span.is_empty()) {
            let share = 1.0 / (component.span * cell_height) as f32;
            let weights = component.weights.map(|weight| weight * share);
            let places = sprite.keep[start..]
                .iter_mut()
                .zip(&mut values)
                .skip(component.first)
                .step_by(component.step);
            for ((keep, value), pixels) in places
                .zip(sums.chunks_exact(component.span))
                .filter(|(_, pixels)| pixels.iter().any(|pixel| pixel[0] != 0))
            {
                let total: [f32; 4] = std::array::from_fn(|channel| {
                    pixels.iter().map(|pixel| pixel[channel]).sum::<u16>().into()
                });
                *keep = (255.5 - total[0] * share) as u8;
                *value =
                    (total.iter().zip(weights).map(|(total, weight)| total * weight).sum::<f32>()
                        + 0.5) as u16;
            }
        }
        match storage {
            Storage::Bytes => {
                sprite.add_bytes.extend(values.iter().map(|&value| value.min(255) as u8))
            }
            _ => sprite.add_words.extend(&values),
        }
        sprite.rows.push(Row { span, start });
    }
    sprite
}
