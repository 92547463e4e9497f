from graphlib import TopologicalSorter

import grimp


def test_no_modules_of_a_problem_import_each_other_in_a_circle():
    """Imports inside functions, and those only for type checking, count too."""
    graph = grimp.build_graph("qlmm_qiskit", cache_dir=None)
    modules = graph.find_descendants("qlmm_qiskit.problem")
    needs = {
        module: graph.find_modules_directly_imported_by(module) & modules for module in modules
    }
    assert len(list(TopologicalSorter(needs).static_order())) == len(modules) > 50
