"""Clear cases with every `@` of the solver watched, and print where two dense arrays meet, which calls BLAS."""

import ast
import builtins
import sys
from importlib import import_module
from importlib.machinery import SourceFileLoader

import numpy as np


class Watching(ast.NodeTransformer):
    def visit_BinOp(self, node):
        self.generic_visit(node)
        if not isinstance(node.op, ast.MatMult):
            return node
        return ast.copy_location(ast.Call(ast.Name("watched_product", ast.Load()), [node.left, node.right], []), node)


def watched_product(left, right):
    if isinstance(left, np.ndarray) and isinstance(right, np.ndarray):
        caller = sys._getframe(1)
        print(f"{caller.f_code.co_filename}:{caller.f_lineno}")
    return left @ right


def main(apart, paths):
    plain_code = SourceFileLoader.get_code

    def get_code(loader, name):
        package, _, rest = name.partition(".")
        if package != "solver" or rest.partition(".")[0] in apart:
            return plain_code(loader, name)
        tree = Watching().visit(ast.parse(loader.get_source(name)))
        return compile(ast.fix_missing_locations(tree), loader.path, "exec")

    builtins.watched_product = watched_product
    SourceFileLoader.get_code = get_code
    solver = import_module("solver")
    for path in paths:
        solver.solve(path, solver.Limits(node_limit=8))


if __name__ == "__main__":
    main(sys.argv[1].split(","), sys.argv[2:])
