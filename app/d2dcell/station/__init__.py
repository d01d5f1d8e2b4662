"""A cell's rules, as pure functions of arrays. The live station and the engine both call these."""
