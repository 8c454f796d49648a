//! The README's transcripts are what the commands print, and the manual's links lead somewhere.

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

#[test]
fn each_page_is_listed_and_each_link_has_its_target() {
    let read = |page: &Path| std::fs::read_to_string(page).unwrap();
    let mut pages: Vec<_> = Path::new("docs").read_dir().unwrap().map(|file| file.unwrap().path()).collect();
    let readme = read("README.md".as_ref());
    for page in &pages {
        assert!(readme.contains(&format!("({})", page.display())), "the README does not list {page:?}");
    }
    pages.retain(|page| page.extension() == Some("md".as_ref()));
    for page in pages.into_iter().chain(["README.md".into(), "CONTRIBUTING.md".into()]) {
        for link in read(&page).split("](").skip(1).filter_map(|rest| rest.split(')').next()) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let is_its_heading = |line: &str| {
                let title = line.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
                line.starts_with('#')
                    && title.replace(|each: char| !each.is_alphanumeric() && each != '-', "") == anchor
            };
            let is_there =
                target.exists() && (anchor.is_empty() || read(&target).lines().any(is_its_heading));
            assert!(link.contains("://") || is_there, "{page:?} links to {link}");
        }
    }
}
