//! The README's transcripts are what the commands print.

use std::path::Path;

use crate::support::{folder_with, run_in};

#[test]
fn each_transcript_is_real() {
    let readme = std::fs::read_to_string("README.md").unwrap();
    let blocks: Vec<_> =
        readme.split("```text\n$ ").skip(1).map(|rest| rest.split("```").next().unwrap()).collect();
    assert_eq!(blocks.len(), 2);
    for block in blocks {
        let (before, transcript) = block.split_once("aidl-interop check ").unwrap();
        let (arguments, printed) = transcript.split_once('\n').unwrap();
        let file = before.strip_prefix("cat ").and_then(|file| file.strip_suffix("$ ")?.split_once('\n'));
        let folder = file.map(|file| folder_with(&[file]));
        let folder = folder.as_ref().map_or(Path::new("."), |folder| folder.path());
        assert_eq!(run_in(folder, "check", &Vec::from_iter(arguments.split(' '))).stdout, printed);
    }
}
