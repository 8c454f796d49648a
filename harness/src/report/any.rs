//! The report of any command that gives all the formats.

use serde::Serialize;

use super::coverage::{Conclusion, Omitted, Scope};
use super::{Report, changes, test_results};
use crate::stacks::releases::Releases;

/// What the formats are written from.
#[derive(Serialize)]
#[serde(untagged)]
pub enum AnyReport {
    Check(Box<Report>),
    Compat(Box<changes::ChangeReport>),
    Test(Box<test_results::TestReport>),
}

impl AnyReport {
    pub fn conclusion(&self) -> Conclusion {
        match self {
            Self::Check(report) => report.conclusion(),
            Self::Compat(report) => report.conclusion(),
            Self::Test(report) => report.conclusion(),
        }
    }

    pub fn scope(&self) -> Option<&Scope> {
        match self {
            Self::Check(report) => report.changed.as_ref(),
            Self::Compat(_) => None,
            Self::Test(report) => report.changed.as_ref(),
        }
    }

    pub fn releases(&self) -> &Releases {
        match self {
            Self::Check(report) => &report.releases,
            Self::Compat(report) => &report.releases,
            Self::Test(report) => &report.releases,
        }
    }

    pub fn left_out(&self) -> &[Omitted] {
        match self {
            Self::Check(report) => &report.left_out,
            Self::Compat(report) => &report.left_out,
            Self::Test(_) => &[],
        }
    }
}

impl From<Report> for AnyReport {
    fn from(report: Report) -> Self {
        Self::Check(Box::new(report))
    }
}
