//! The contracts and the workloads, judged by what they leave behind on the stock executor.

mod contracts;
mod generation;
mod laziness;
mod orders;
mod payments;
mod run;
mod streams;
mod thesis;
