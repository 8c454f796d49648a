// Set-up appends this to AOSP's logger.rs. Later quarterly releases of Android 14 have this method.
impl Config<'_> {
    pub fn with_max_level(mut self, level: log::LevelFilter) -> Self {
        self.log_level = level.to_level();
        self
    }
}
