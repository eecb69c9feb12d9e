//! What one flow shows, kept from frame to frame.

use std::sync::Arc;

use gst_video::{VideoFrameRef, VideoOverlayComposition};
use j124::Nanos;
use j124::graphics::view_shift;
use j124::text::{Content, Cue};

use super::canvas::{Draw, ImageKey};
use super::flow::Shown;
use super::image::Image;
use super::negotiation::{Method, Output};
use super::picture::Picture;
use super::scene::Scene;
use super::settings::Settings;
use super::{blend, composition};

enum Art {
    Text(Box<Scene>),
    Image(Box<Picture>),
    /// An image that failed to decode. It is kept so that each frame does not retry and warn again.
    Broken,
}

impl Art {
    fn image(&mut self, key: ImageKey) -> Option<&mut Image> {
        match self {
            Self::Text(scene) => scene.images.get_mut(&key),
            Self::Image(picture) => Some(&mut picture.image),
            Self::Broken => None,
        }
    }
}

/// A cue that has been drawn, with what its pixels depend on.
pub struct Layer {
    art: Art,
    shown: Shown,
    settings: Settings,
    /// Its disparity in pixels of the canvas.
    shift: i32,
    /// Kept while nothing moves, so that a sink need not upload it again.
    attached: Option<(Vec<Draw>, VideoOverlayComposition)>,
}

impl Layer {
    /// Reuses the `old` layer unless something that its pixels depend on has changed. Content that
    /// cannot be drawn is reported in `warnings`.
    pub fn prepare(
        old: Option<Self>,
        shown: Shown,
        settings: &Settings,
        output: &Output,
        warnings: &mut Vec<String>,
    ) -> Result<Self, cairo::Error> {
        let Shown { cue, format } = &shown;
        let mut old = old.filter(|old| {
            Arc::ptr_eq(&old.shown.format, format)
                && old.shown.cue.description == cue.description
                && old.settings == *settings
        });
        if let Some(old) = old
            .take_if(|old| Arc::ptr_eq(&old.shown.cue, cue) || old.shown.cue.sample == cue.sample)
        {
            return Ok(Self { shown, ..old });
        }

        let viewport = output.canvas.viewport(format, settings.placement);
        let (art, disparity) = match cue.syntax.parse(&cue.sample) {
            Content::Text(mut sample) => {
                sample.conform();
                let is_retimed = |old: &mut Self| {
                    if let Art::Text(scene) = &mut old.art {
                        scene.reuse_for(&sample)
                    } else {
                        false
                    }
                };
                if let Some(old) = old.take_if(is_retimed) {
                    return Ok(Self { shown, ..old });
                }
                let disparity = sample.disparity.or(format.description(cue.description).disparity);
                let scene = Scene::new(
                    sample,
                    cue.description,
                    format,
                    output.canvas,
                    &viewport,
                    settings,
                )?;
                if scene.is_cut() {
                    warnings.push(format!(
                        "The cue at {} is too long or has too many styles, so its end is not drawn",
                        cue.start
                    ));
                }
                (Art::Text(scene.into()), disparity.unwrap_or(0))
            }
            Content::Image(sample) => {
                match Picture::new(sample, cue.description, format, output.canvas, &viewport) {
                    Ok(picture @ Picture { disparity, .. }) => {
                        (Art::Image(picture.into()), disparity)
                    }
                    Err(problem) => {
                        warnings.push(problem);
                        (Art::Broken, 0)
                    }
                }
            }
        };
        Ok(Self {
            art,
            shown,
            settings: settings.clone(),
            shift: view_shift(disparity, viewport.pixel.0),
            attached: None,
        })
    }

    /// `time` is the running time, and `rate` the speed of playback.
    pub fn draw(
        &mut self,
        buffer: &mut gst::Buffer,
        output: &Output,
        time: Nanos,
        rate: f64,
    ) -> Result<(), Box<dyn std::error::Error>> {
        let cue: &Cue = &self.shown.cue;
        let flat = match &mut self.art {
            Art::Text(scene) => scene.draws_at(cue, time, rate)?,
            Art::Image(picture) => vec![picture.draw_at(cue, time, rate)],
            Art::Broken => Vec::new(),
        };
        let shift = self.shift;
        let draws: Vec<Draw> = output
            .views
            .iter()
            .flat_map(|view| flat.iter().filter_map(move |&draw| view.show(draw, shift)))
            .collect();
        match &output.method {
            _ if draws.is_empty() => {}
            Method::Blend(target) => {
                let mut frame =
                    VideoFrameRef::from_buffer_ref_writable(buffer.make_mut(), &output.info)?;
                for draw in draws {
                    if let Some(image) = self.art.image(draw.image) {
                        blend::blend(&mut frame, target, image, draw.origin, draw.clip);
                    }
                }
            }
            Method::Compose => {
                let mut frame =
                    VideoFrameRef::from_buffer_ref_writable(buffer.make_mut(), &output.info)?;
                self.composition(draws, output.scale)
                    .map(|ours| ours.blend(&mut frame))
                    .transpose()?;
            }
            Method::Attach => {
                if let Some(ours) = self.composition(draws, output.scale) {
                    composition::attach(buffer.make_mut(), ours);
                }
            }
        }
        Ok(())
    }

    fn composition(
        &mut self,
        draws: Vec<Draw>,
        scale: (f64, f64),
    ) -> Option<&VideoOverlayComposition> {
        if self.attached.as_ref().is_none_or(|(attached, _)| *attached != draws) {
            let rectangle = |draw: &Draw| {
                composition::rectangle(self.art.image(draw.image)?, draw.origin, draw.clip, scale)
            };
            let rectangles: Vec<_> = draws.iter().filter_map(rectangle).collect();
            let ours =
                VideoOverlayComposition::new(&rectangles).ok().filter(|_| !rectangles.is_empty());
            self.attached = ours.map(|ours| (draws, ours));
        }
        self.attached.as_ref().map(|(_, ours)| ours)
    }

    /// The address and the hint of the link at a point of the latest frame, in canvas pixels.
    pub fn link_at(&self, output: &Output, x: i32, y: i32) -> Option<(String, String)> {
        let (left, top) =
            output.views.iter().find(|view| view.place.contains(x, y))?.corner(self.shift);
        let (x, y) = (x - left, y - top);
        match &self.art {
            Art::Text(scene) => {
                scene.link_at(x, y).map(|link| (link.url.clone(), link.alt.clone()))
            }
            Art::Image(picture) if picture.visible.contains(x, y) => {
                picture.link.clone().map(|link| (link.url, link.alt))
            }
            _ => None,
        }
    }
}
