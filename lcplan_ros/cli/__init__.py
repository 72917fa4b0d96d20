"""The `lcplan` command: one module for each subcommand."""
