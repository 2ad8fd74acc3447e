//! Devices to put in a simulated set. Each call makes a new one.

mod invented;
mod native;
mod parts;

pub use invented::*;
pub use native::*;

use super::Device;

pub fn all() -> Vec<Device> {
    vec![
        auto_filter(),
        compressor(),
        eq_eight(),
        delay(),
        reverb(),
        utility(),
        glue_compressor(),
        auto_filter_11(),
        resonators(),
        simpler(),
        rack(),
        odd_displays(),
        synth_plugin(),
        echo_plugin(),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_shows(device: Device, texts: &[(&str, f64, &str)]) {
        for &(name, raw, text) in texts {
            let parameter = &device.parameters[device.index_of(name).unwrap()];
            assert_eq!(parameter.text_at(raw), text, "{name} at {raw}");
        }
    }

    #[test]
    fn native_devices_show_what_live_showed() {
        assert_shows(
            auto_filter(),
            &[
                ("Frequency", 0.0, "20.0 Hz"),
                ("Frequency", 0.5625, "974 Hz"),
                ("Frequency", 0.578125, "1.08 kHz"),
                ("Env Release", 0.125, "2.95 ms"),
                ("Env Release", 0.75, "1.15 s"),
                ("Output", 0.0, "-inf dB"),
                ("Output", 0.375, "-8.5 dB"),
                ("LFO 16th", 16.0, "16  / 16"),
                ("LFO Phase", 0.5, "180°"),
                ("LFO Rate", 4.6, "1.5"),
                ("LFO S&H", -4.0, "1 / 16"),
            ],
        );
        assert_shows(
            compressor(),
            &[
                ("Threshold", 0.015625, "-64.6 dB"),
                ("Ratio", 0.75, "4.00 : 1"),
                ("Ratio", 1.0, "inf : 1"),
                ("Expansion Ratio", 1.15, "1 : 1.15"),
                ("Release", 0.125, "19.2 ms"),
            ],
        );
        assert_shows(
            glue_compressor(),
            &[("Range", 35.0, "9.99 dB"), ("Release", 5.9, "1.2")],
        );
        assert_shows(
            utility(),
            &[
                ("Output", -1.0, "-inf dB"),
                ("Output", 0.25, "8.75 dB"),
                ("Balance", -0.5, "25L"),
            ],
        );
        assert_shows(
            resonators(),
            &[("I Note", 66.0, "F♯3"), ("II Pitch", 12.0, "+12 st")],
        );
    }

    #[test]
    fn invented_devices_have_the_awkward_texts() {
        assert_shows(
            odd_displays(),
            &[
                ("Cutoff", 1.0, "22.0k"),
                ("Hold", 1.0, "inf s"),
                ("Gate Ratio", 1.0, "1 : Inf"),
                ("Crossfade", -1.0, "50A"),
                ("Blend", 0.125, "87/13"),
                ("Mix", 0.0, "100 / 0"),
                ("Morph", 0.3125, "25 bp/hp"),
                ("Send", 0.5, "50% [-9.0 dB]"),
            ],
        );
        assert_shows(
            synth_plugin(),
            &[
                ("Wave", 0.999, "Square"),
                ("Wave", 1.0, "Noise"),
                ("Phase", 1.0, "0.000000 deg"),
                ("Level", 0.0, "-inf dB"),
            ],
        );
        assert_shows(
            echo_plugin(),
            &[("Low Cut", 0.0, "Off"), ("Damping", 1.0, "500 Hz")],
        );
    }

    #[test]
    fn every_parameter_starts_in_range_and_has_text_at_both_ends() {
        for parameter in all().iter().flat_map(|device| &device.parameters) {
            assert!(
                (parameter.min..=parameter.max).contains(&parameter.value),
                "{parameter:?}"
            );
            for text in [parameter.min, parameter.max].map(|raw| parameter.text_at(raw)) {
                assert!(
                    !text.is_empty() && !text.contains("NaN"),
                    "{parameter:?}: {text}"
                );
            }
        }
    }
}
