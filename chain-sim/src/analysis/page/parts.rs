//! Markup that several sections use.

use maud::{Markup, html};

/// A long number that shows its start, and is copied whole.
pub(super) fn hex(number: String) -> Markup {
    html! { code.hex title=(number) { (number) } }
}

/// Says what each colour stands for.
pub(super) fn legend<'a>(entries: impl IntoIterator<Item = (&'a str, Markup)>) -> Markup {
    html! { ul.legend { @for (class, text) in entries { li { i class=(class) {} (text) } } } }
}
