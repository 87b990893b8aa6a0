//! The program as its users meet it: arguments and files in, text and an exit status out.

mod bench;
mod blocktest;
mod builder;
mod chain;
mod demo;
mod fixtures;
mod generate;
mod lenient;
mod mine;
mod replay;
mod support;
mod unreadable;
mod usage;
mod validate;
