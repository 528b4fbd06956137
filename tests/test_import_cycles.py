"""No module imports itself by way of others, even if only for types or inside a function."""

from graphlib import CycleError, TopologicalSorter

import grimp


def a_cycle_in(package):
    """The modules of one cycle, each imported by the next, or none."""
    graph = grimp.build_graph(package, exclude_type_checking_imports=False, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in sorted(graph.modules)}
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def test_no_modules_import_each_other():
    cycle = a_cycle_in("sar_monitor")
    assert not cycle, " is imported by ".join(cycle)


def test_a_long_cycle_is_found_through_a_package_a_function_and_an_import_for_types(tmp_path, monkeypatch):
    package = tmp_path / "ring"
    package.mkdir()
    (package / "__init__.py").write_text("from ring.first import load\n")
    (package / "first.py").write_text("def load():\n    import ring.second\n")
    (package / "second.py").write_text("from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    import ring\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert set(a_cycle_in("ring")) == {"ring", "ring.first", "ring.second"}
