//! What is written reads back, and a file is written whole or not at all.

use std::io::Write;

use tm_core::ColumnValues;
use tm_io::{DemandFormat, DemandWriter, Output, Reader};
use tm_net::Nodes;

use crate::support::*;

const FORMATS: [DemandFormat; 3] = [DemandFormat::Long, DemandFormat::Wide, DemandFormat::Npy];

fn nodes(names: impl IntoIterator<Item = impl AsRef<str>>) -> Nodes {
    let mut nodes = Nodes::new();
    for name in names {
        nodes.insert(name.as_ref()).unwrap();
    }
    nodes
}

/// A matrix that is computed on demand, and only for whole targets.
struct Computed(usize, f64);

impl ColumnValues for Computed {
    fn count(&self) -> usize {
        self.0 * self.0
    }

    fn read(&self, start: usize, out: &mut [f64]) {
        assert!(start.is_multiple_of(self.0) && out.len().is_multiple_of(self.0));
        (start..).zip(out).for_each(|(place, x)| *x = place as f64 * self.1);
    }
}

#[test]
fn demands_read_back_to_the_same_bits() {
    let files = Files::new();
    let awkward = ["=1+1", "-x", "'=y", "@a,b", "say \"hi\"", "Zürich; CH", "007", "NA", "#1"];
    for nodes in [nodes(awkward), nodes((0..150).map(|k| format!("n{k}")))] {
        for times in [vec![None], vec![Some("0".to_owned()), Some("1".to_owned())]] {
            let matrices: Vec<_> = [1.0 / 7.0, 1e17][..times.len()]
                .iter()
                .map(|&x| Computed(nodes.len(), x))
                .collect();
            for format in FORMATS {
                let path = files.path("out");
                let mut writer = DemandWriter::create(Some(&path), format, &nodes, &times).unwrap();
                matrices.iter().for_each(|matrix| writer.write(matrix).unwrap());
                writer.finish().unwrap();
                let read = Reader::new().demands(&path, Some(&nodes)).unwrap();
                assert!(read.times() == times || format == DemandFormat::Npy);
                assert_eq!(read.intervals(), times.len());
                assert!(read.matrices().iter().zip(&matrices).all(|(a, b)| *a == b.to_dense()));
                assert_eq!(tm_io::names_nodes(&path), format != DemandFormat::Npy);
            }
        }
    }
}

#[test]
fn csv_goes_source_by_source_and_guards_formulas() {
    let (files, nodes) = (Files::new(), nodes(["=A", "B"]));
    let expected =
        ["time,source,target,demand\nt,'=A,B,1\nt,B,'=A,0.5\n", "time,'=A->B,B->=A\nt,1,0.5\n"];
    for (format, expected) in FORMATS.into_iter().zip(expected) {
        let writer =
            DemandWriter::create(Some(&files.path("out")), format, &nodes, &[Some("t".into())]);
        let mut writer = writer.unwrap().without_self_demands();
        writer.write(&Computed(2, 0.5)).unwrap();
        writer.finish().unwrap();
        assert_eq!(files.text("out"), expected);
    }
}

#[test]
fn loads_topologies_and_vectors_read_back() {
    let (files, mut reader) = (Files::new(), Reader::new());
    let path = files.path("out");
    for text in [TRIANGLE, "source,target,capacity,link\n'=A,B,1e10,x\n'=A,B,,y\n"] {
        let (topology, layout) = (topology(text).unwrap(), layout(text));
        tm_io::write_topology(Some(&path), &topology).unwrap();
        assert_eq!(reader.topology(&path).unwrap(), topology);

        let mut loads = tm_net::Loads::new(layout.rows());
        for interval in 0..2 {
            loads.add_interval(Some(format!("day {interval}, noon")));
            (interval..layout.rows())
                .for_each(|row| loads.set(interval, row, Some(row as f64 / 3.0)).unwrap());
        }
        for wide in [false, true] {
            tm_io::write_loads(Some(&path), layout.names(), &loads, wide).unwrap();
            let read = reader.loads(&path, &layout).unwrap();
            assert_eq!(measured(layout.names(), &read), measured(layout.names(), &loads));
        }
    }
    for path in [files.path("x.txt"), files.path("x.npy"), files.path("x.npy.gz")] {
        let vector: Vec<f64> = (0..100_000).map(|k| f64::from(k - 5) / 3.0).collect();
        tm_io::write_vector(Some(&path), &vector).unwrap();
        assert_eq!(reader.vector(&path).unwrap(), vector);
    }
}

#[test]
fn an_unfinished_output_leaves_the_old_file_and_nothing_else() {
    let files = Files::new();
    let path = files.with("out", "old");
    let mut output = Output::create(Some(&path)).unwrap();
    output.write_all(&[b'x'; 1 << 20]).unwrap();
    drop(output);
    assert_eq!(files.text("out"), "old");
    assert_eq!(std::fs::read_dir(files.path("")).unwrap().count(), 1);
    assert!(Output::create(Some(&files.path("no/such"))).is_err_and(|error| !error.is_input()));
}

#[cfg(unix)]
#[test]
fn links_permissions_and_devices_are_kept() {
    use std::os::unix::fs::PermissionsExt;
    let files = Files::new();
    let real = files.with("real", "old");
    std::fs::set_permissions(&real, PermissionsExt::from_mode(0o640)).unwrap();
    std::os::unix::fs::symlink("real", files.path("link")).unwrap();
    for path in [files.path("link"), "/dev/null".into()] {
        let mut output = Output::create(Some(&path)).unwrap();
        output.put(b"new").unwrap();
        output.finish().unwrap();
    }
    assert!(files.path("link").is_symlink());
    assert_eq!(files.text("real"), "new");
    assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o640);
}
