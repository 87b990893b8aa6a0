//! The program as its users meet it: arguments and files in, text and an exit status out.

mod blocktest;
mod builder;
mod chain;
mod fixtures;
mod generate;
mod lenient;
mod replay;
mod support;
mod unreadable;
mod usage;
