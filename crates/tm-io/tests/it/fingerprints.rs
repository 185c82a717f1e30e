//! What ties a checkpoint to its inputs.

use tm_io::Fingerprint;

use crate::support::*;

#[test]
fn a_folder_counts_with_the_files_of_its_subfolders() {
    let digest = |inner: &str, hidden: &str| {
        let (files, mut fingerprint) = (Files::new(), Fingerprint::default());
        for (name, text) in [("top", "1"), ("oslo/ports/e0", inner), (".git/index", hidden)] {
            std::fs::create_dir_all(files.path(name).parent().unwrap()).unwrap();
            files.with(name, text);
        }
        fingerprint.file(&files.path("")).unwrap();
        fingerprint.digest()
    };
    assert_eq!(digest("2", "a"), digest("2", "b"));
    assert_ne!(digest("2", "a"), digest("3", "a"));
}
