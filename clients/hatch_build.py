"""Packs the libraries with the client. They lie beside this folder, but inside a source archive."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

LIBRARIES = "d2dcell_protocol", "d2dcell_io", "d2dcell_channel"


class WithLibraries(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        project = Path(self.root).parent
        if not Path(self.root, LIBRARIES[0]).exists():
            included = build_data["force_include"]
            included[str(project / "LICENSE")] = "d2dcell_client/LICENSE"
            for library in LIBRARIES:
                included[str(project / "libs" / library)] = library
