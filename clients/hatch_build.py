"""Packs the protocol with the client: it lies beside this folder, but inside a source archive."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class WithProtocol(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        project = Path(self.root).parent
        if not Path(self.root, "d2dcell_protocol").exists():
            build_data["force_include"] |= {
                str(project / "protocol/d2dcell_protocol"): "d2dcell_protocol",
                str(project / "LICENSE"): "d2dcell_client/LICENSE",
            }
