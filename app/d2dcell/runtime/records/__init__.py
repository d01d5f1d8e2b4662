"""From one stored `Cell` to the next: messages are checked here, and meet the station's rules."""
