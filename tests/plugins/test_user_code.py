"""The one loader of `module:function`."""

import importlib.util
import os
import py_compile
import sys

import pytest

from d2dcell.plugins import SchedulerFactory
from d2dcell_io.user_code import load_function


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    yield tmp_path
    sys.modules.pop("edited", None)


def value():
    return load_function("edited:f", "path loss", reload_if_edited=True)()


def test_a_module_that_exists_only_as_bytecode_is_reloaded_and_kept(folder):
    for number in 1, 22222222222:
        (folder / "source.py").write_text(f"f = lambda: {number}")
        py_compile.compile("source.py", "edited.pyc")
        assert value() == number
        assert (folder / "edited.pyc").exists()


def test_an_edit_that_cached_bytecode_would_miss_is_seen_here_and_by_a_new_import(folder):
    file, second_ns = folder / "edited.py", 1_700_000_000 * 10**9
    for number in 1, 2:  # with one size, and within one second
        file.write_text(f"f = lambda: {number}")
        os.utime(file, ns=(second_ns, second_ns + number * 10**6))
        assert value() == number
    del sys.modules["edited"]
    assert importlib.import_module("edited").f() == 2


def test_an_edit_with_a_syntax_error_is_reported_until_it_is_fixed(folder):
    file = folder / "edited.py"
    file.write_text("f = lambda: 1")
    value()
    file.write_text("f = lambda: (")
    for _ in range(2):
        with pytest.raises(ValueError, match=r"SyntaxError.*fix that file"):
            value()
    file.write_text("f = lambda: 33")
    assert value() == 33


@pytest.mark.parametrize("function", ["probe", "scheduler"], ids=["absent there", "present there"])
@pytest.mark.parametrize("load", [SchedulerFactory.of, lambda spec: load_function(spec, "metric")])
def test_a_file_named_like_a_standard_module_is_told_of_the_clash(folder, function, load):
    (folder / "sched.py").write_text(f"def {function}(problem): pass")
    clash = r"taken by \S+sched\.py, which was loaded in place of sched\.py .* another name"
    with pytest.raises(ValueError, match=clash):
        load(f"sched:{function}")


def test_a_missing_function_names_the_file_that_was_loaded(folder):
    (folder / "edited.py").write_text("g = print")
    with pytest.raises(ValueError, match=r"no attribute 'f'.*edited\.py defines"):
        value()
