//! An EXR, read without wobtrace's own reader.

use std::collections::BTreeMap;
use std::ops::Index;
use std::path::Path;

use exr::meta::attribute::AttributeValue;
use exr::prelude::{FlatSamples, read_all_flat_layers_from_file};

pub struct Exr {
    pub channels: BTreeMap<String, Vec<f64>>,
    /// The attributes that are text or numbers.
    pub header: BTreeMap<String, String>,
}

impl Exr {
    /// The file must be one part of 32-bit floats.
    pub fn read(path: &Path) -> Self {
        let image = read_all_flat_layers_from_file(path).unwrap();
        let [layer] = &image.layer_data[..] else { panic!("it has several parts") };
        let channels = layer.channel_data.list.iter().map(|channel| {
            let FlatSamples::F32(values) = &channel.sample_data else { panic!("not 32-bit") };
            let name = String::from_utf8(channel.name.as_slice().to_vec()).unwrap();
            (name, values.iter().map(|&value| value.into()).collect())
        });
        let header = layer.attributes.other.iter().filter_map(|(name, value)| {
            let text = match value {
                AttributeValue::Text(text) => text.to_string(),
                AttributeValue::I32(number) => number.to_string(),
                AttributeValue::F32(number) => number.to_string(),
                _ => return None,
            };
            Some((name.to_string(), text))
        });
        Self { channels: channels.collect(), header: header.collect() }
    }

    /// Every channel must match to within `tolerance` of its largest value.
    #[track_caller]
    pub fn assert_matches(&self, other: &Self, tolerance: f64) {
        assert!(self.channels.keys().eq(other.channels.keys()));
        for (name, values) in &self.channels {
            let largest = values.iter().fold(1.0, |largest, value| value.abs().max(largest));
            for (pixel, (own, other)) in values.iter().zip(&other[name]).enumerate() {
                let is_close = (own - other).abs() <= tolerance * largest;
                assert!(is_close, "{name} at pixel {pixel}: {own} and {other}");
            }
        }
    }
}

impl Index<&str> for Exr {
    type Output = Vec<f64>;

    #[track_caller]
    fn index(&self, name: &str) -> &Vec<f64> {
        let missing = || panic!("no channel {name} among {:?}", self.channels.keys());
        self.channels.get(name).unwrap_or_else(missing)
    }
}
