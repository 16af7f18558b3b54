"""Case files: reading them, checking them, and the validated `Case`."""
