//! The contracts and the workloads, judged by what they leave behind on the stock executor.

mod contracts;
mod generation;
mod payments;
mod run;
mod thesis;
