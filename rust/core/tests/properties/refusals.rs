//! Bad arguments are errors that explain themselves, and change nothing.

use tecusum_core::{Detector, Error, Line, Method, Model, Readings};

use crate::cases::{Values, for_each_case};

fn message<T>(result: Result<T, Error>) -> String {
    result.err().expect("it should be refused").to_string()
}

#[test]
fn parameters_out_of_range_are_named() {
    assert_eq!(message(Method::te_cusum(f64::NAN)), "alpha must be between 0 and 1, got NaN");
    assert_eq!(message(Method::fma(0, 0.6)), "window must be a whole number, 1 or more, got 0.0");
    assert_eq!(message(Line::gaussian(0.0, 0.0, 1.0)), "sigma must be a finite number above 0, got 0.0");
    assert_eq!(message(Line::poisson(4.0, 1.5, -0.4)), "ln_ratio must be the logarithm of ratio, got -0.4");
}

#[test]
fn a_method_by_name_is_that_of_its_constructor() {
    let named = |name, parameters: &[f64]| Method::named(name, parameters).unwrap();
    assert_eq!(named("sum_cusum", &[]), Ok(Method::SUM_CUSUM));
    assert_eq!(named("max_cusum", &[]), Ok(Method::MAX_CUSUM));
    assert_eq!(named("censored_cusum", &[0.0]), Ok(Method::SUM_CUSUM));
    assert_eq!(named("te_cusum", &[0.0]), Method::sum_te_cusum());
    assert_eq!(named("fading_te_cusum", &[9.0, 2.0]), Method::fading_te_cusum(9.0, 2.0));
    assert_eq!(named("fma", &[1e30, 0.6]), Method::fma(usize::MAX, 0.6));

    assert_eq!(Method::named("cusum", &[]), None);
    assert_eq!(message(named("fma", &[7.0])), "parameters must have 2 values, got 1");
    for window in [0.0, -1.0, 2.5, f64::NAN, f64::INFINITY] {
        let expected = format!("window must be a whole number, 1 or more, got {window:?}");
        assert_eq!(message(named("fma", &[window, 0.6])), expected);
    }
}

#[test]
fn an_error_begins_with_the_setting_that_it_names() {
    for (error, setting) in [(Method::te_cusum(2.0).unwrap_err(), "alpha"), (Error::TooLarge, "window")] {
        assert_eq!(error.setting(), Some(setting));
        assert!(error.to_string().starts_with(setting));
    }
    assert_eq!(Error::Length { name: "readings", found: 1, expected: 2 }.setting(), None);
}

#[test]
fn a_model_must_have_a_finite_line_for_each_sensor() {
    let build = |model: Model| message(Detector::new(model, Method::MAX_CUSUM, 5.0, 2, [0.0; 2]));
    let lines = |slopes, intercepts| build(Model::per_sensor(slopes, intercepts, Readings::Real));
    assert_eq!(lines(&[1.0], &[0.0, 0.0]), "slopes must have 2 values, got 1");
    assert_eq!(lines(&[1.0, 1.0], &[0.0]), "intercepts must have 2 values, got 1");
    assert_eq!(lines(&[1.0, f64::NAN], &[0.0, 0.0]), "slope must be a finite number, got NaN");
    let shared = Model::shared(Line { slope: 1.0, intercept: f64::INFINITY }, Readings::Real);
    assert_eq!(build(shared), "intercept must be a finite number, got inf");
}

#[test]
fn a_call_with_the_wrong_length_changes_nothing() {
    for_each_case(Values::Exact, [3], |case| {
        let mut detector = case.detector();
        assert_eq!(message(detector.update(&[9.0; 6])), "readings must have 3 values, got 6");
        assert!(detector.run(&[9.0; 7], |_| ()).is_err());
        assert!(detector.advance(&[9.0; 7]).is_err());
        let short_trace = detector.trace(&[9.0; 6], &mut [0.0], |_| ());
        assert_eq!(message(short_trace), "trace must have 2 values, got 1");
        assert_eq!(case.trace(&mut detector), case.trace(&mut case.detector()), "{}", case.name);
    });
}
