import re

import nbformat
from nbclient import NotebookClient

from tests.processes import ROOT

# Workers cannot read a notebook's cells, and must still run the newest, and show its lines.
MISTAKE = """
def mine(problem):
    return problem.rates[99]

try:
    d2dcell.simulate(algorithm=mine, samples=99, workers=2)
except d2dcell.AlgorithmError as error:
    print(error)
"""


def test_the_tutorial_runs_in_a_real_kernel_and_its_redefined_function_does_better(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # starting workers would take most of the time
    notebook = nbformat.read(ROOT / "examples/tutorial.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    notebook.cells.append(nbformat.v4.new_code_cell(MISTAKE))
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    printed = "".join(output.get("text", "") for output in outputs)
    first, second = re.findall(r"mine .* ratio (\S+) \[\S+, (\S+)\]", printed)
    assert float(first[1]) < 1
    assert float(first[0]) < float(second[0])
    assert sum("image/png" in output.get("data", ()) for output in outputs) == 2
    assert (tmp_path / "penalty.pdf").read_bytes().startswith(b"%PDF")
    assert "    return problem.rates[99]" in printed
