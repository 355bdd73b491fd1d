"""From a scenario's streets, signals and paths to a network and its settings."""
