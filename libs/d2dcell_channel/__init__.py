"""The radio channel: geometry, propagation, fading, mobility and measured traces."""
