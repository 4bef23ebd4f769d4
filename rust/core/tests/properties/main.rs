//! Seeded property tests. They share one binary because each would compile every copy of the kernel.

mod agreement;
mod bank;
mod cases;
#[path = "../common/mod.rs"]
mod common;
mod conditioning;
mod fused;
mod proposition;
mod random;
mod refusals;
mod storage;
mod thresholds;
mod wild_readings;
