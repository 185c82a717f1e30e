//! What the command costs beyond its solve.

use anyhow::Result;
use clap::Args;
use tm_net::Simulator;
use tm_net::synthetic::Family;

use super::CLASSICAL;
use crate::instance::Instance;
use crate::table::{header, row, seconds};
use crate::tm::Tm;

const REPEATS: usize = 9;

/// Output formats, series and compiled routings, on flat-heavy
#[derive(Args)]
pub(super) struct Command {
    #[arg(long, default_value_t = 1000)]
    nodes: usize,
}

impl Command {
    pub(super) fn run(self) -> Result<()> {
        let (tm, instance) =
            (Tm::build()?, Instance::write(Family::FlatHeavy, self.nodes, 1, &crate::scratch())?);
        let (folder, estimate) =
            (&instance.folder, format!("estimate --topology topology.csv {CLASSICAL}"));
        let ratio = |a: f64, b: f64| format!("{:.2}×", a / b);

        header(
            "The whole command",
            &["Output", "Read", "Route", "Solve", "Write", "Command", "÷ (route + solve)"],
        );
        for format in ["csv", "npy"] {
            let run = tm.median(folder, &format!("{estimate} -o estimate.{format}"), REPEATS)?;
            let stages = [
                run.seconds.read,
                run.seconds.route,
                run.seconds.solve,
                run.seconds.write,
                run.wall,
            ]
            .map(seconds);
            let share = ratio(run.wall, run.seconds.route + run.seconds.solve);
            row(&[&[format!("`.{format}`")], &stages[..], &[share]].concat());
        }

        header(
            "A series, whose demands vary by 20%, to `.npy`",
            &["Intervals", "For each", "÷ a separate run", "Memory"],
        );
        let mut separate = None;
        for intervals in [1, 12, 48] {
            let mut simulator = Simulator::new(&instance.network);
            (0..intervals).try_for_each(|k| {
                simulator.add(Some(k.to_string()), &instance.traffic.varied(k, 0.2))
            })?;
            tm_io::write_loads(
                Some(&folder.join("series.csv")),
                instance.network.layout().names(),
                &simulator.finish(),
                true,
            )?;
            let command = format!("{} -o series.npy", estimate.replace("loads.csv", "series.csv"));
            let run = tm.median(folder, &command, if intervals == 1 { REPEATS } else { 3 })?;
            let each = run.wall / intervals as f64;
            row(&[
                intervals.to_string(),
                seconds(each),
                ratio(each, *separate.get_or_insert(each)),
                run.memory(),
            ]);
        }
        std::fs::remove_file(folder.join("series.npy"))?;

        header("A compiled routing", &["Computed", "Loaded", "Ratio"]);
        tm.prepare(folder, "route --topology topology.csv -o network.routes")?;
        let [computed, loaded] =
            ["--topology topology.csv", "--routing network.routes"].map(|source| {
                tm.median(
                    folder,
                    &format!("estimate {source} {CLASSICAL} -o estimate.npy"),
                    REPEATS,
                )
            });
        let (computed, loaded) = (computed?.seconds.route, loaded?.seconds.route);
        row(&[seconds(computed), seconds(loaded), ratio(computed, loaded)]);
        Ok(())
    }
}
