"""The `devices` command, and what it shares with the other commands."""
