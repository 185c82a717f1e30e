//! Nested, named elements: what XML and GML have in common.

use std::borrow::Cow;

use crate::error::{Fault, Parsed, refuse};
use crate::limits::DEPTH;

/// An element, its attributes, its text and the elements inside it.
#[derive(Default)]
pub(crate) struct Element<'a> {
    /// Without a namespace prefix, as are the names of attributes.
    pub(crate) name: &'a str,
    pub(crate) line: usize,
    pub(crate) attributes: Box<[(&'a str, Cow<'a, str>)]>,
    pub(crate) text: Cow<'a, str>,
    pub(crate) children: Vec<Element<'a>>,
}

impl Element<'_> {
    /// The elements directly inside that are called `name`.
    pub(crate) fn all(&self, name: &str) -> impl Iterator<Item = &Self> + Clone {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The first element down this path of names.
    pub(crate) fn find(&self, path: &[&str]) -> Option<&Self> {
        path.iter().try_fold(self, |element, name| element.all(name).next())
    }

    /// The elements directly inside the one down `path` that are called `name`.
    pub(crate) fn list<'s>(
        &'s self,
        path: &[&str],
        name: &'s str,
    ) -> impl Iterator<Item = &'s Self> {
        self.find(path).into_iter().flat_map(move |parent| parent.all(name))
    }

    /// The trimmed text of the element down `path`, unless it is empty.
    pub(crate) fn text_at(&self, path: &[&str]) -> Option<&str> {
        self.find(path).map(|element| element.text.trim()).filter(|text| !text.is_empty())
    }

    pub(crate) fn required_text(&self, name: &str) -> Parsed<&str> {
        self.text_at(&[name]).ok_or_else(|| self.lacks(name))
    }

    pub(crate) fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| *key == name).map(|(_, value)| value.trim())
    }

    pub(crate) fn required_attribute(&self, name: &str) -> Parsed<&str> {
        self.attribute(name).ok_or_else(|| self.lacks(name))
    }

    pub(crate) fn lacks(&self, name: &str) -> Fault {
        Fault::new(format!("this `{}` has no `{name}`", self.name)).at(self.line)
    }
}

/// Builds a tree without recursion, and no deeper than the limit.
#[derive(Default)]
pub(crate) struct TreeBuilder<'a> {
    top: Element<'a>,
    open: Vec<Element<'a>>,
}

impl<'a> TreeBuilder<'a> {
    pub(crate) fn open(&mut self, element: Element<'a>) -> Parsed<()> {
        if self.open.len() == DEPTH {
            refuse!(element.line => "the nesting is deeper than the limit of {DEPTH}");
        }
        self.open.push(element);
        Ok(())
    }

    /// The innermost open element.
    pub(crate) fn current(&mut self) -> &mut Element<'a> {
        self.open.last_mut().unwrap_or(&mut self.top)
    }

    pub(crate) fn close(&mut self, line: usize) -> Parsed<()> {
        let Some(mut element) = self.open.pop() else {
            refuse!(line => "this closes something that was never opened");
        };
        element.children.shrink_to_fit();
        self.current().children.push(element);
        Ok(())
    }

    /// A nameless element around all that stands at the top level.
    pub(crate) fn finish(self) -> Parsed<Element<'a>> {
        match self.open.last() {
            Some(open) => {
                refuse!(open.line => "`{}` is never closed; is the file cut short?", open.name)
            }
            None => Ok(self.top),
        }
    }
}
