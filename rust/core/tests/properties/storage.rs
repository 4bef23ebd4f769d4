//! The state is the paper's cost table, and nothing else.

use tecusum_core::{Detector, Error, Method, Model};

use crate::common::methods;

#[test]
fn only_storage_of_the_size_in_the_cost_table_is_accepted() {
    let model = Model::gaussian(0.0, 1.0, 1.0).unwrap();
    for (method, (local, _)) in methods() {
        for sensors in 1..=70 {
            let expected = local.values_a_sensor() * sensors;
            let build = |length| Detector::new(model, method, 5.0, sensors, vec![0.0; length]);
            assert_eq!(build(expected).unwrap().stored_values(), expected);
            for found in [expected - 1, expected + 1] {
                assert_eq!(build(found).err(), Some(Error::Length { name: "storage", found, expected }));
            }
        }
    }
}

#[test]
fn the_detector_itself_has_no_room_for_a_scratch_array() {
    assert!(size_of::<Detector<&mut [f64]>>() <= 192);
}

#[test]
fn a_window_that_overflows_the_address_space_is_refused() {
    for window in [usize::MAX, usize::MAX / 2, usize::MAX / 32] {
        assert_eq!(Method::fma(window, 0.6).unwrap().stored_values(10), Err(Error::TooLarge));
    }
}
