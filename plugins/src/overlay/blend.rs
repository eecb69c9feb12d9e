//! Blending sprites into a frame, with vector instructions chosen at run time.

use gst_video::VideoFrameRef;
use gst_video::prelude::*;
use multiversion::multiversion;

use super::image::Image;
use super::rect::Rect;
use super::sprite::{SpritePlane, Storage, Target};

/// Blends the part in `clip` of an image whose top left corner is at `origin`. `clip` lies inside
/// both the image and the frame.
pub fn blend(
    frame: &mut VideoFrameRef<&mut gst::BufferRef>,
    target: &Target,
    image: &mut Image,
    origin: (i32, i32),
    clip: Rect,
) {
    let grid = target.grid();
    let phase = (origin.0.rem_euclid(grid.0 as i32), origin.1.rem_euclid(grid.1 as i32));
    let sprite = image.sprite(target, (phase.0 as usize, phase.1 as usize));
    for (index, (plane, pixels)) in target.planes.iter().zip(&sprite.planes).enumerate() {
        let stride = frame.plane_stride()[index] as usize;
        let Ok(data) = frame.plane_data_mut(index as u32) else { continue };
        // Rounding both edges up gives a cell that two clips share to just one of them.
        let sample_at = |x: i32| (x as usize).div_ceil(plane.cell.0) * plane.samples_per_cell;
        let row_at = |y: i32| (y as usize).div_ceil(plane.cell.1);
        let place = Place {
            storage: target.storage,
            stride,
            rows: row_at(clip.top)..row_at(clip.bottom),
            samples: sample_at(clip.left)..sample_at(clip.right),
            first_row: (origin.1 - phase.1) as isize / plane.cell.1 as isize,
            first_sample: (origin.0 - phase.0) as isize / plane.cell.0 as isize
                * plane.samples_per_cell as isize,
        };
        blend_plane(data, pixels, &place);
    }
}

/// Where a plane of a sprite goes.
struct Place {
    storage: Storage,
    stride: usize,
    /// The clip, in the frame's plane.
    rows: std::ops::Range<usize>,
    samples: std::ops::Range<usize>,
    /// Where the sprite starts in that plane.
    first_row: isize,
    first_sample: isize,
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn blend_plane(data: &mut [u8], sprite: &SpritePlane, place: &Place) {
    for y in place.rows.clone() {
        let index =
            if sprite.rows.len() == 1 { 0 } else { y.wrapping_add_signed(-place.first_row) };
        let (Some(row), Some(line)) = (sprite.rows.get(index), data.get_mut(y * place.stride..))
        else {
            continue;
        };
        let in_frame = |sample: usize| sample.saturating_add_signed(place.first_sample);
        let (start, end) = (
            in_frame(row.span.start).max(place.samples.start),
            in_frame(row.span.end).min(place.samples.end),
        );
        if end <= start {
            continue;
        }
        let from = row.start + start.wrapping_add_signed(-place.first_sample) - row.span.start;
        let values = from..from + (end - start);
        let keep = &sprite.keep[values.clone()];
        match place.storage {
            Storage::Bytes => {
                for ((sample, &keep), &add) in line
                    .get_mut(start..)
                    .unwrap_or_default()
                    .iter_mut()
                    .zip(keep)
                    .zip(&sprite.add_bytes[values])
                {
                    let kept = u16::from(*sample) * u16::from(keep) + 128;
                    *sample = (((kept + (kept >> 8)) >> 8) as u8).saturating_add(add);
                }
            }
            Storage::Words(mask) => {
                let samples = line.as_chunks_mut().0.get_mut(start..).unwrap_or_default();
                for ((sample, &keep), &add) in
                    samples.iter_mut().zip(keep).zip(&sprite.add_words[values])
                {
                    *sample = (mix(u16::from_le_bytes(*sample), keep, add).min(mask) & mask)
                        .to_le_bytes();
                }
            }
            Storage::V210 => {
                let words: &mut [[u8; 4]] = line.as_chunks_mut().0;
                for ((position, &keep), &add) in
                    (start..end).zip(keep).zip(&sprite.add_words[values])
                {
                    let Some(bytes) = words.get_mut(position / 3) else { break };
                    let (word, shift) = (u32::from_le_bytes(*bytes), position % 3 * 10);
                    let sample = mix((word >> shift & 0x3ff) as u16, keep, add).min(0x3ff);
                    *bytes = (word & !(0x3ff << shift) | u32::from(sample) << shift).to_le_bytes();
                }
            }
        }
    }
}

#[inline(always)]
fn mix(sample: u16, keep: u8, add: u16) -> u16 {
    let kept = (u32::from(sample) * (u32::from(keep) * 257 + 1) + (1 << 15)) >> 16;
    (kept as u16).saturating_add(add)
}
