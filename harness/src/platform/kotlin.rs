//! The Kotlin compiler with its Parcelize plug-in. It is fetched only for a project whose parcelables need it.

use std::path::PathBuf;
use std::sync::Arc;

use super::release::Pinned;
use super::toolchain::Toolchain;
use crate::base::error::Result;

const RUNTIME: [Pinned; 3] = [
    Pinned {
        id: "org.jetbrains.kotlin:kotlin-stdlib:2.2.21",
        sha256: "6558a3d233da56a20934b32159f9db5f86ed5816ef098f78a2c223dc6abb79dd",
    },
    Pinned {
        id: "org.jetbrains.kotlin:kotlin-parcelize-runtime:2.2.21",
        sha256: "b441b7dbf84158b8ec50011d51be5b55014170e2ddc6ebb0d47212874665a886",
    },
    Pinned {
        id: "org.jetbrains:annotations:23.0.0",
        sha256: "7b0f19724082cbfcbc66e5abea2b9bc92cf08a1ea11e191933ed43801eb3cd05",
    },
];

/// The compiler, and those of the dependencies in its POM that it loads. The plug-in comes first.
const COMPILER: [Pinned; 5] = [
    Pinned {
        id: "org.jetbrains.kotlin:kotlin-parcelize-compiler:2.2.21",
        sha256: "d51fcb73f354eb03380b83cb362f08702d0fa63b0ccd7a2eeea2a3596c8f0e5a",
    },
    Pinned {
        id: "org.jetbrains.kotlin:kotlin-compiler-embeddable:2.2.21",
        sha256: "9588fa696ac5507af764fd5660df6894185e12704ec1bc3f5cb772af4987f295",
    },
    Pinned {
        id: "org.jetbrains.kotlin:kotlin-script-runtime:2.2.21",
        sha256: "2b1519b427b514d1536c1b425674b03fe914af637924028e9959c6625442df51",
    },
    Pinned {
        id: "org.jetbrains.kotlin:kotlin-reflect:1.6.10",
        sha256: "3277ac102ae17aad10a55abec75ff5696c8d109790396434b496e75087854203",
    },
    Pinned {
        id: "org.jetbrains.kotlinx:kotlinx-coroutines-core-jvm:1.8.0",
        sha256: "9860906a1937490bf5f3b06d2f0e10ef451e65b95b269f22daf68a3d1f5065c5",
    },
];

pub struct Kotlin {
    /// The class path on which the compiler runs.
    pub compiler: Vec<PathBuf>,
    pub parcelize_plugin: PathBuf,
}

impl Toolchain {
    pub fn kotlin(&self) -> Result<Arc<Kotlin>> {
        self.once_for_host(|| {
            let mut compiler = self.maven_artifacts(&COMPILER)?;
            let parcelize_plugin = compiler.remove(0);
            Ok(Kotlin { compiler: [self.kotlin_runtime()?, compiler].concat(), parcelize_plugin })
        })
    }

    /// The libraries that compiled Kotlin needs.
    pub fn kotlin_runtime(&self) -> Result<Vec<PathBuf>> {
        self.maven_artifacts(&RUNTIME)
    }
}
