//! What a library's public items promise, read from rustdoc's JSON.

use std::collections::BTreeSet;

use serde_json::{Value, json};

/// Something that a program may rely on. A later version keeps it if it promises the same.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Promise {
    pub(crate) item: String,
    shape: String,
}

/// Every public path with its signature or type, every trait that a type implements, and the
/// lists that may not grow: an exhaustive type's fields or variants, and a trait's required items.
pub(crate) fn promises(library: &Value) -> BTreeSet<Promise> {
    let mut walk = Walk { index: &library["index"], found: BTreeSet::new() };
    let root = walk.item(&library["root"]);
    walk.visit(root["name"].as_str().unwrap(), root);
    walk.found
}

struct Walk<'a> {
    index: &'a Value,
    found: BTreeSet<Promise>,
}

impl<'a> Walk<'a> {
    /// Null for what is private, or of another crate.
    fn item(&self, id: &Value) -> &'a Value {
        &self.index[id.to_string()]
    }

    fn items(&self, ids: &Value) -> Vec<&'a Value> {
        ids.as_array().into_iter().flatten().map(|id| self.item(id)).collect()
    }

    fn promise(&mut self, item: String, shape: &Value) {
        self.found.insert(Promise { item, shape: wherever_defined(shape).to_string() });
    }

    fn visit_all(&mut self, parent: &str, items: &[&'a Value]) {
        for &item in items.iter().filter(|item| !item.is_null()) {
            let import = &item["inner"]["use"];
            let (name, item) = match import {
                Value::Null => (&item["name"], item),
                _ => (&import["name"], self.item(&import["id"])),
            };
            let path = format!("{parent}::{}", name.as_str().unwrap());
            self.visit(if import["is_glob"] == true { parent } else { &path }, item);
        }
    }

    fn visit(&mut self, path: &str, item: &'a Value) {
        self.promise(path.into(), &Value::Null);
        let Some((kind, inner)) = item["inner"].as_object().and_then(|inner| inner.iter().next())
        else {
            return;
        };
        let members = match kind.as_str() {
            "module" | "trait" => self.items(&inner["items"]),
            "enum" => self.items(&inner["variants"]),
            "struct" | "variant" => {
                let named = ["plain", "struct"].map(|form| &inner["kind"][form]["fields"]);
                named
                    .iter()
                    .chain([&&inner["kind"]["tuple"]])
                    .flat_map(|ids| self.items(ids))
                    .collect()
            }
            "function" => {
                let inputs = inner["sig"]["inputs"].as_array().unwrap().iter();
                let types: Vec<_> = inputs.map(|named| &named[1]).collect();
                let (output, is_unsafe) = (&inner["sig"]["output"], &inner["header"]["is_unsafe"]);
                let shape = json!([types, output, inner["generics"], is_unsafe]);
                return self.promise(format!("the signature of {path}"), &shape);
            }
            "struct_field" => return self.promise(format!("the type of {path}"), inner),
            _ => return self.promise(format!("the type of {path}"), &inner["type"]),
        };
        self.visit_all(path, &members);
        self.promise(format!("the bounds of {path}"), &json!([inner["generics"], inner["bounds"]]));

        let has_private_fields = inner["kind"]["plain"]["has_stripped_fields"] == true
            || members.iter().any(|member| member.is_null());
        let may_grow = item["attrs"].to_string().contains("non_exhaustive") || has_private_fields;
        if kind != "module" && !may_grow {
            let required = members.iter().filter(|m| m["inner"]["function"]["has_body"] != true);
            let names: BTreeSet<_> = required.map(|member| member["name"].as_str()).collect();
            self.promise(format!("the full list of members of {path}"), &json!(names));
        }
        for block in self.items(&inner["impls"]).into_iter().map(|block| &block["inner"]["impl"]) {
            match block["trait"]["path"].as_str().and_then(|path| path.rsplit("::").next()) {
                None => self.visit_all(path, &self.items(&block["items"])),
                // Of the traits that the compiler implements, programs lean on these two.
                Some(name)
                    if block["is_synthetic"] == true && !["Send", "Sync"].contains(&name) => {}
                Some(_) if block["is_negative"] == true || !block["blanket_impl"].is_null() => {}
                Some(name) => self.promise(format!("{name} for {path}"), &block["trait"]),
            }
        }
    }
}

/// A type without what may change freely: the modules that define its parts, and lifetimes' names.
fn wherever_defined(shape: &Value) -> Value {
    match shape {
        Value::Object(fields) => fields
            .iter()
            .filter(|(key, _)| *key != "id")
            .map(|(key, value)| (key.clone(), wherever_defined(value)))
            .collect(),
        Value::Array(parts) => parts.iter().map(wherever_defined).collect(),
        Value::String(name) if name.starts_with('\'') && name != "'static" => "'_".into(),
        Value::String(path) => path.rsplit("::").next().into(),
        other => other.clone(),
    }
}
