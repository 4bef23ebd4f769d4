//! Every method under test, beside its naive definition. A new method is one more line in [`methods`].

pub mod naive;
pub mod stages;

use naive::{Fusion, Local};
use tecusum_core::Method;

pub fn methods() -> Vec<(Method, (Local, Fusion))> {
    vec![
        (Method::SUM_CUSUM, (Local::Cusum, Fusion::Mean)),
        (Method::MAX_CUSUM, (Local::Cusum, Fusion::Max)),
        (Method::censored_cusum(0.5).unwrap(), (Local::Cusum, Fusion::Relative(0.5))),
        (Method::censored_cusum(1.0).unwrap(), (Local::Cusum, Fusion::Relative(1.0))),
        (Method::cutoff_cusum(1.5).unwrap(), (Local::Cusum, Fusion::Cutoff(1.5))),
        (Method::te_cusum(0.0).unwrap(), (Local::Peak, Fusion::Relative(0.0))),
        (Method::te_cusum(0.3).unwrap(), (Local::Peak, Fusion::Relative(0.3))),
        (Method::te_cusum(0.8).unwrap(), (Local::Peak, Fusion::Relative(0.8))),
        (Method::fading_te_cusum(2.0, 0.5).unwrap(), (Local::Fading(2.0), Fusion::Excess(0.5))),
        (Method::fma(1, 0.0).unwrap(), (Local::Window(1), Fusion::Relative(0.0))),
        (Method::fma(7, 0.6).unwrap(), (Local::Window(7), Fusion::Relative(0.6))),
    ]
}
