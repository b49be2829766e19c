//! A titled list on a page.

pub struct Section {
    pub(super) title: String,
    pub(super) is_inline: bool,
    pub(super) items: Vec<String>,
}

impl Section {
    /// One item a line.
    pub fn lines(
        title: impl Into<String>,
        items: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        Self {
            title: title.into(),
            is_inline: false,
            items: items.into_iter().map(Into::into).collect(),
        }
    }

    /// Items that are separated by commas.
    pub fn list(title: &str, items: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            is_inline: true,
            ..Self::lines(title, items)
        }
    }
}
