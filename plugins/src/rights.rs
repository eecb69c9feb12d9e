//! The rights of J.124 clause 8 as properties, tags and a message.

use gst::glib;
use gst::prelude::*;
use j124::{Allowance, CopyGuard};

/// The five rights properties. `drm-flags` is never writable.
pub fn properties(is_writable: bool) -> Vec<glib::ParamSpec> {
    let flags = match is_writable {
        true => glib::ParamFlags::READWRITE | gst::PARAM_FLAG_MUTABLE_READY,
        false => glib::ParamFlags::READABLE,
    };
    vec![
        glib::ParamSpecBoolean::builder("copy-guard")
            .nick("Copy guard")
            .blurb("Whether copying is prohibited; any limit implies it")
            .flags(flags)
            .build(),
        glib::ParamSpecString::builder("limit-date")
            .nick("Limit date")
            .blurb("When the file expires, in ISO 8601, up to 2040-02-06T06:28:15Z (NULL = never)")
            .flags(flags)
            .build(),
        glib::ParamSpecUInt::builder("limit-period")
            .nick("Limit period")
            .blurb("For how many days after its download the file plays (0 = no limit)")
            .flags(flags)
            .build(),
        glib::ParamSpecUInt::builder("limit-count")
            .nick("Limit count")
            .blurb("How many times the file plays (0 = no limit)")
            .flags(flags)
            .build(),
        glib::ParamSpecUInt::builder("drm-flags")
            .nick("DRM flags")
            .blurb("The limits in force, added up: 1 date, 2 period, 4 count")
            .read_only()
            .build(),
    ]
}

/// The value of a rights property, or `None` if `name` is not one.
pub fn property(rights: &CopyGuard, name: &str) -> Option<glib::Value> {
    Some(match name {
        "copy-guard" => rights.prohibits_copy().to_value(),
        "limit-date" => rights.limit_date.map(|date| date.to_string()).to_value(),
        "limit-period" => rights.limit_period.unwrap_or(0).to_value(),
        "limit-count" => rights.limit_count.unwrap_or(0).to_value(),
        "drm-flags" => rights.flags().to_value(),
        _ => return None,
    })
}

/// The `j124-rights` message. `judgement` is what is left and whether this play is allowed.
pub fn message(
    source: &impl IsA<gst::Object>,
    rights: &CopyGuard,
    judgement: Option<(&Allowance, bool)>,
) -> gst::Message {
    let left = judgement.map(|(left, _)| left);
    let fields = gst::Structure::builder("j124-rights")
        .field("copy-guard", rights.prohibits_copy())
        .field("drm-flags", rights.flags())
        .field_if_some("limit-date", rights.limit_date.map(|date| date.to_string()))
        .field_if_some("limit-period", rights.limit_period)
        .field_if_some("limit-count", rights.limit_count)
        .field("allowed", judgement.is_none_or(|(_, is_allowed)| is_allowed))
        .field_if_some("plays-left", left.and_then(|left| left.plays_left))
        .field_if_some("expires", left.and_then(|left| Some(left.expires?.to_string())));
    gst::message::Element::builder(fields.build()).src(source).build()
}

/// The writable rights properties. A setter cannot fail, so a bad date is kept to be refused when
/// the element starts.
#[derive(Debug, Default, Clone)]
pub struct RightsSettings {
    /// `None` until one of them is set.
    rights: Option<CopyGuard>,
    bad_date: Option<(String, j124::Error)>,
}

impl RightsSettings {
    pub fn set(&mut self, name: &str, value: &glib::Value) {
        let limit = || value.get::<u32>().ok().filter(|&limit| limit > 0);
        let rights = self.rights.get_or_insert_default();
        match name {
            "copy-guard" => rights.copy_guard = value.get().unwrap_or_default(),
            "limit-period" => rights.limit_period = limit(),
            "limit-count" => rights.limit_count = limit(),
            "limit-date" => {
                let text = value.get::<&str>().ok().filter(|text| !text.is_empty());
                let date = text.map(|text| text.parse().map_err(|error| (text.to_owned(), error)));
                rights.limit_date = date.clone().and_then(Result::ok);
                self.bad_date = date.and_then(Result::err);
            }
            _ => unreachable!("{name} is not a writable property"),
        }
    }

    pub fn get(&self, name: &str) -> Option<glib::Value> {
        match &self.bad_date {
            Some((text, _)) if name == "limit-date" => Some(text.to_value()),
            _ => property(&self.rights.unwrap_or_default(), name),
        }
    }

    /// `None` if none is set, so that the rights of the input stay.
    pub fn validated(&self) -> Result<Option<CopyGuard>, j124::Error> {
        let rights = self.rights.unwrap_or_default();
        // That is how a negative number arrives from gst-launch-1.0.
        for (name, limit) in
            [("limit-period", rights.limit_period), ("limit-count", rights.limit_count)]
        {
            if let Some(negative @ ..0) = limit.map(u32::cast_signed) {
                return Err(j124::Error::Invalid(format!(
                    "{name} is {negative}; it must be from 0 to {}",
                    i32::MAX
                )));
            }
        }
        self.bad_date.as_ref().map_or(Ok(self.rights), |(_, error)| Err(error.clone()))
    }
}

crate::tags::custom_tags! {
    CopyGuardTag: bool, "j124-copy-guard", "copy-guard", "whether copying is prohibited";
    LimitDateTag: &'a str, "j124-limit-date", "limit-date", "when the file expires, in ISO 8601";
    LimitPeriodTag: u32, "j124-limit-period", "limit-period", "days that the file plays after its download";
    LimitCountTag: u32, "j124-limit-count", "limit-count", "times that the file plays";
    DrmFlagsTag: u32, "j124-drm-flags", "drm-flags", "the limits in force: 1 date, 2 period, 4 count";
    EnforcedTag: bool, "j124-rights-enforced", "rights-enforced", "whether the demuxer enforces the rights";
}

pub fn add_tags(tags: &mut gst::TagListRef, rights: &CopyGuard, are_enforced: bool) {
    let mode = gst::TagMergeMode::Replace;
    tags.add::<EnforcedTag>(&are_enforced, mode);
    tags.add::<CopyGuardTag>(&rights.prohibits_copy(), mode);
    tags.add::<DrmFlagsTag>(&rights.flags(), mode);
    if let Some(date) = rights.limit_date {
        tags.add::<LimitDateTag>(&date.to_string().as_str(), mode);
    }
    if let Some(days) = &rights.limit_period {
        tags.add::<LimitPeriodTag>(days, mode);
    }
    if let Some(count) = &rights.limit_count {
        tags.add::<LimitCountTag>(count, mode);
    }
}

/// The rights that travel in `tags`, for an element that copies its input. The error refuses that.
pub fn of_input(tags: &gst::TagListRef) -> Option<Result<CopyGuard, gst::ErrorMessage>> {
    let rights = CopyGuard {
        copy_guard: tags.index::<CopyGuardTag>(0)?.get(),
        limit_date: tags.index::<LimitDateTag>(0).and_then(|date| date.get().parse().ok()),
        limit_period: tags.index::<LimitPeriodTag>(0).map(|days| days.get()),
        limit_count: tags.index::<LimitCountTag>(0).map(|count| count.get()),
    };
    Some(
        match rights.prohibits_copy()
            && tags.index::<EnforcedTag>(0).is_some_and(|enforced| enforced.get())
        {
            true => Err(gst::error_msg!(
                gst::ResourceError::NotAuthorized,
                ("The input is copy-guarded and may not be recorded or sent on; its owner can set enforce-rights=false on j124demux")
            )),
            false => Ok(rights),
        },
    )
}
