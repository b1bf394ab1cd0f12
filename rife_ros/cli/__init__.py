"""The `rife` command, one file for each subcommand."""
