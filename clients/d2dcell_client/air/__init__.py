"""The emulated world: drops, path loss, fading, neighbour cells and measured traces."""
