"""The contracts in pyproject.toml order the packages. This holds every single module to one direction too."""

from graphlib import TopologicalSorter

import grimp


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("auction", "ops", "solver", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) - {module} for module in graph.modules}
    in_order = list(TopologicalSorter(imports).static_order())  # a circle raises, and is named
    assert in_order.index("solver.case") < in_order.index("auction.domain.state")
