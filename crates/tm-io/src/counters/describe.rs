//! The ways in which a format describes a series: by labels, as a field, by a legend or by its file.

use super::meaning::{Meaning, Quantity};
use super::series::Convention;
use super::sink::{CounterSink, Slot};
use super::{labels, legend, vendors};
use crate::document::Document;
use crate::error::{Parsed, listed, quoted};
use crate::options::Direction;

impl CounterSink {
    /// The slot of `metric` with these `labels`.
    pub(crate) fn labelled(
        &mut self,
        metric: &str,
        labels: &[(&str, &str)],
        convention: Convention,
        document: &Document<'_>,
    ) -> Parsed<Slot> {
        let quantity = self.quantity(metric, document.options);
        let has_traffic = self.has_known_traffic();
        let silent = |meaning: Meaning| has_traffic && meaning.direction.is_none();
        if quantity == Quantity::Other || matches!(quantity, Quantity::Unknown(m) if silent(m)) {
            return Ok(self.unused(metric));
        }
        let identity = labels::identify(labels, quantity != Quantity::Uptime, document)?;
        if !identity.is_placed() && matches!(quantity, Quantity::Traffic(_) | Quantity::Unknown(_))
        {
            let advice = if labels.len() > 2 {
                "if one does, pass --column interface=LABEL"
            } else {
                "export it by device and interface"
            };
            let names = listed(labels.iter().map(|(name, _)| quoted(name)));
            return Ok(self.unplaced(
                metric,
                quantity,
                format!("none of its labels, {names}, names an interface; {advice}"),
            ));
        }
        let slot = self.slot(identity, (metric, quantity), convention, document.options);
        for &(name, text) in labels.iter().filter(|_| matches!(slot, Slot::Traffic(_))) {
            if let speed @ Quantity::Speed(_) = self.quantity(name, document.options) {
                let speed = self.beside(slot, (name, speed), document.options);
                self.add_text(speed, 0, text, 0)?;
            }
        }
        Ok(slot)
    }

    /// The slot of a field of one of InfluxDB's measurements. If it is called just `value`, the
    /// measurement says what it is.
    pub(crate) fn field(
        &mut self,
        measurement: &str,
        field: &str,
        tags: &[(&str, &str)],
        mut convention: Convention,
        document: &Document<'_>,
    ) -> Parsed<Slot> {
        let is_bare = ["value", "_value", "counter", "gauge", "untyped"].contains(&field);
        let metric = if is_bare && !measurement.is_empty() { measurement } else { field };
        // Telegraf keeps the path of a gNMI subscription in a tag.
        let path = tags.iter().find(|&&(name, _)| name == "path").map_or("", |&(_, path)| path);
        if self.quantity(path, document.options) == Quantity::Other {
            return Ok(self.unused(&format!("{path}/{metric}")));
        }
        convention.width = convention.width.or((!path.is_empty()).then_some(64));
        let mut tags = tags.to_vec();
        tags.push(("measurement", measurement));
        let spelled = vendors::spelled_out(metric, measurement, path)
            .filter(|_| self.quantity(metric, document.options) != Quantity::Other);
        self.labelled(spelled.as_deref().unwrap_or(metric), &tags, convention, document)
    }

    /// The slot of the series with this legend, which names a link unless it gives a direction.
    pub(crate) fn legend(
        &mut self,
        text: &str,
        convention: Convention,
        document: &Document<'_>,
    ) -> Parsed<Slot> {
        if let Some((metric, labels)) = legend::braced(text) {
            let labels: Vec<_> = labels.iter().map(|(name, value)| (&**name, &**value)).collect();
            return self.labelled(&metric, &labels, convention, document);
        }
        let (identity, words) = legend::parse(text, document)?;
        let traffic = Quantity::Traffic(Meaning::of(&words));
        Ok(self.slot(identity, (&words, traffic), convention, document.options))
    }

    /// As [`legend`](Self::legend), where one that gives no direction is of something else.
    pub(crate) fn directed_legend(
        &mut self,
        text: &str,
        convention: Convention,
        document: &Document<'_>,
    ) -> Parsed<Slot> {
        let direction = legend::parse(text, document)?.0.direction.or(document.options.direction);
        if direction.is_none() && !text.contains('{') {
            let cause = match Meaning::of(text).direction {
                Some(_) => {
                    "the legend has to end with its direction and its unit, as in `out Mbps`"
                }
                None => {
                    "nothing says whether it was sent or received; end the legend with `in` or `out`, or pass --direction"
                }
            };
            return Ok(match self.quantity(text, document.options) {
                Quantity::Other => self.unused(text),
                _ => self.unplaced(text, Quantity::Unknown(Meaning::default()), cause.into()),
            });
        }
        self.legend(text, convention, document)
    }

    /// The slot of a metric of the port that the file is named after.
    pub(crate) fn of_file(
        &mut self,
        metric: &str,
        quantity: Quantity,
        convention: Convention,
        document: &Document<'_>,
    ) -> Parsed<Slot> {
        let (Quantity::Traffic(meaning) | Quantity::Unknown(meaning)) = quantity else {
            return Ok(Slot::Unused);
        };
        // collectd calls the sources of `if_packets` and `if_errors` as it does those of `if_octets`.
        let stem = document.stem();
        if stem.starts_with("if_") && self.quantity(&stem, document.options) == Quantity::Other {
            return Ok(self.unused(&stem));
        }
        let way =
            meaning.direction.map_or("", |way| if way == Direction::In { "in" } else { "out" });
        let (identity, _) = legend::parse(way, document)?;
        if identity.direction.or(document.options.direction).is_none()
            && !legend::names_link(document)
        {
            let cause =
                "nothing says whether it was sent or received; pass --column out_octets=NAME";
            return Ok(self.unplaced(metric, quantity, cause.into()));
        }
        Ok(self.slot(identity, (metric, quantity), convention, document.options))
    }
}
