//! Boilerplate that every element would repeat.

use gst::glib;

/// A Rust type that a property can have.
pub trait Property: Sized {
    fn spec(name: &str, blurb: &str, default: Self) -> glib::ParamSpec;
}

macro_rules! plain_property {
    ($($kind:ty: $spec:ident, $default:expr;)*) => {$(
        impl Property for $kind {
            fn spec(name: &str, blurb: &str, default: Self) -> glib::ParamSpec {
                use gst::prelude::*;
                glib::$spec::builder(name).blurb(blurb).default_value($default(&default)).mutable_playing().build()
            }
        }
    )*};
}

plain_property! {
    bool: ParamSpecBoolean, Clone::clone;
    i32: ParamSpecInt, Clone::clone;
    u32: ParamSpecUInt, Clone::clone;
    u64: ParamSpecUInt64, Clone::clone;
    f64: ParamSpecDouble, Clone::clone;
    String: ParamSpecString, String::as_str;
}

/// The name of the property for a field.
pub fn name_of(field: &str) -> String {
    field.trim_start_matches("r#").replace('_', "-")
}

/// Makes `glib::Enum` types usable in [`properties!`].
macro_rules! enum_properties {
    ($($kind:ty),*) => {$(
        impl $crate::properties::Property for $kind {
            fn spec(name: &str, blurb: &str, default: Self) -> glib::ParamSpec {
                glib::ParamSpecEnum::builder_with_default(name, default).blurb(blurb).mutable_playing().build()
            }
        }
    )*};
}

/// Defines `Settings`, with a field for each property. All may change while playing, and a string
/// that is set to NULL takes its default.
macro_rules! properties {
    ($($field:ident: $kind:ty = $default:expr, $blurb:literal;)*) => {
        #[derive(Debug, Clone, PartialEq)]
        pub struct Settings {
            $(pub $field: $kind,)*
        }

        impl Default for Settings {
            fn default() -> Self {
                Self { $($field: $default,)* }
            }
        }

        impl Settings {
            pub fn properties() -> Vec<glib::ParamSpec> {
                vec![$(<$kind as $crate::properties::Property>::spec(&$crate::properties::name_of(stringify!($field)), $blurb, $default),)*]
            }

            pub fn set(&mut self, name: &str, value: &glib::Value) {
                match name {
                    $(_ if name == $crate::properties::name_of(stringify!($field)) => self.$field = value.get().unwrap_or($default),)*
                    _ => unreachable!("GObject checks the name"),
                }
            }

            pub fn get(&self, name: &str) -> glib::Value {
                match name {
                    $(_ if name == $crate::properties::name_of(stringify!($field)) => self.$field.to_value(),)*
                    _ => unreachable!("GObject checks the name"),
                }
            }
        }
    };
}

/// The three property methods of `ObjectImpl`, for an element with `settings: Mutex<Settings>`.
macro_rules! settings_as_properties {
    () => {
        fn properties() -> &'static [glib::ParamSpec] {
            static PROPERTIES: Lazy<Vec<glib::ParamSpec>> = Lazy::new(Settings::properties);
            &PROPERTIES
        }

        fn set_property(&self, _id: usize, value: &glib::Value, pspec: &glib::ParamSpec) {
            self.settings.lock().set(pspec.name(), value);
        }

        fn property(&self, _id: usize, pspec: &glib::ParamSpec) -> glib::Value {
            self.settings.lock().get(pspec.name())
        }
    };
}

/// `ElementImpl::metadata`, from the long name, the class and the description.
macro_rules! element_metadata {
    ($name:literal, $class:literal, $description:literal $(,)?) => {
        fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
            static METADATA: Lazy<gst::subclass::ElementMetadata> = Lazy::new(|| {
                gst::subclass::ElementMetadata::new(
                    $name,
                    $class,
                    $description,
                    "The j124 developers",
                )
            });
            Some(&METADATA)
        }
    };
}

pub(crate) use {element_metadata, enum_properties, properties, settings_as_properties};
