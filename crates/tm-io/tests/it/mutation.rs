//! A fuzzer: valid files of every format are damaged at random and given to every reader, which
//! must not panic. `TM_FUZZ_ROUNDS` and `TM_FUZZ_SEED` make it a long run.

use std::io::{Cursor, Read, Write};
use std::panic::catch_unwind;
use std::path::Path;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use tm_io::Reader;
use tm_net::counters::Resampler;
use tm_net::{Layout, Topology};

use crate::manual::examples;
use crate::support::*;

#[rustfmt::skip]
const SNIPPETS: &[&str] = &[
    "", "\n", "\r", " ", ",", ";", "\t", "\"", "'", "->", "*", "#", "(", ")", "[", "]", "{", "}", "<",
    ">", "/>", "&", "&#0;", ":", ".", "-", "e", "é", "→", "\u{feff}", "\0", "NaN", "null", "Total",
];

#[rustfmt::skip]
const NUMBERS: &[&str] = &[
    "0", "1", "2", "-1", "99", "1e308", "1e-320", "-1e19", "4294967295", "9223372036854775807",
    "18446744073709551615", "99999999999999999999999", "1,234", "0.0000001", "1e99999999999",
];

/// What the examples of the manual are too tidy to hold.
const UNTIDY: &[&str] = &[
    "Title\n\nZeit;Oslo → Bergen (Mbps)\n14.03.2026 15:05;1.234,5\n3/14/26 3:10 PM;\"2 G\"\nTotal;3\n",
    "time,A->B\nSat 14 Mar 2026 15:05:00.5 +0530,1\n20260314T151000Z,2\n46095.6284722222,3\n",
    "time,link,octets,uptime\n0,x,4294967000,5\n9,x,300,14\n20,x,300,25\n31,x,0,36\n40,x,2100,45\n90,x,7,1\n",
    "time,device,interface,bundle,neighbor,in,out\n0,Oslo,ae0,,Bergen,1,2\n9,Oslo,ae0,,Bergen,8,9\n\
     0,Oslo,e1,ae0,,1,2\n9,Oslo,e1,ae0,,8,9\n",
];

fn damage(bytes: &mut Vec<u8>, others: &[Vec<u8>], random: &mut Random) {
    let start = random.random_range(0..=bytes.len());
    let mut range = start..bytes.len().min(start + (1 << random.random_range(0..7)) - 1);
    let other = others.choose(random).unwrap();
    let insert = match random.random_range(0..7) {
        0 => vec![random.random()],
        1 => bytes[range.clone()].repeat(2),
        2 => other.iter().skip(random.random_range(0..other.len())).take(40).copied().collect(),
        3 | 4 => SNIPPETS.choose(random).unwrap().as_bytes().to_vec(),
        _ => {
            let first = start + bytes[start..].iter().take_while(|b| !b.is_ascii_digit()).count();
            range = first..first + bytes[first..].iter().take_while(|b| b.is_ascii_digit()).count();
            NUMBERS.choose(random).unwrap().as_bytes().to_vec()
        }
    };
    bytes.splice(range, insert);
}

/// Damages one member of an archive, since damage to the archive itself seldom gets past zip.
fn damage_inside(bytes: &[u8], others: &[Vec<u8>], random: &mut Random) -> Vec<u8> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).unwrap();
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored =
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    let names: Vec<String> = archive.file_names().map(|name| name.unwrap().into_owned()).collect();
    let chosen = names.choose(random).unwrap();
    for name in &names {
        let mut content = Vec::new();
        archive.by_name(name).unwrap().read_to_end(&mut content).unwrap();
        if name == chosen && name.ends_with(".npy") && random.random() {
            let place = random.random_range(128..content.len());
            content[place] = *[0, 1, 2, 5, 127, 255].choose(random).unwrap();
        } else if name == chosen {
            damage(&mut content, others, random);
        }
        writer.start_file(name, stored).unwrap();
        writer.write_all(&content).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// How many readers accept the file.
fn read_every_way(path: &Path, topology: &Topology, layout: &Layout) -> usize {
    let mut reader = Reader::new();
    let accepted = [
        reader.topology(path).is_ok(),
        reader.routing(path).is_ok(),
        reader.loads(path, layout).is_ok(),
        reader.demands(path, None).is_ok(),
        reader.demands(path, Some(layout.nodes())).is_ok(),
        reader.risk_groups(path, topology).is_ok(),
        reader.roles(path, layout.nodes()).is_ok(),
        reader.measured(path, layout.nodes(), &[Some("10:05".into())]).is_ok(),
        reader.matrix(path).is_ok(),
        reader.vector(path).is_ok(),
        reader.rates(&[path], None, None, Resampler::new()).is_ok(),
        reader.rates(&[path], Some(layout), Some(topology), Resampler::new()).is_ok(),
    ];
    accepted.into_iter().filter(|&ok| ok).count()
}

#[test]
fn damaged_files_never_panic() {
    let setting =
        |name, default| std::env::var(name).map_or(default, |value| value.parse().unwrap());
    let mut seeds: Vec<Vec<u8>> = examples().into_iter().map(|(_, text)| text.into()).collect();
    seeds.extend(UNTIDY.iter().map(|text| text.as_bytes().to_vec()));
    let mut fixtures: Vec<_> = fixture("").read_dir().unwrap().map(|e| e.unwrap().path()).collect();
    fixtures.sort();
    seeds.extend(fixtures.iter().filter_map(|path| std::fs::read(path).ok()));
    let topology = topology("source,target,interface,capacity\nOslo,Bergen,Hu0/1,1G\n").unwrap();
    let layout = Layout::of_topology(&topology).unwrap();

    let (files, mut random) = (Files::new(), Random::seed_from_u64(setting("TM_FUZZ_SEED", 1)));
    let (rounds, mut accepted) = (setting("TM_FUZZ_ROUNDS", 2000), 0);
    for round in 0..rounds {
        let mut bytes = seeds.choose(&mut random).unwrap().clone();
        if bytes.starts_with(b"PK") && random.random_bool(0.9) {
            bytes = damage_inside(&bytes, &seeds, &mut random);
        } else {
            (0..random.random_range(1..4)).for_each(|_| damage(&mut bytes, &seeds, &mut random));
        }
        let path = files.with("input", &bytes);
        let readers = catch_unwind(|| read_every_way(&path, &topology, &layout));
        accepted += readers.unwrap_or_else(|_| panic!("round {round}: {}", bytes.escape_ascii()));
    }
    // Damage that no file survived would exercise little but the first check of each parser.
    assert!(accepted as u64 > rounds / 20, "{accepted} accepted");
}
