"""Packages that grow by gaining files: routes, tasks and projections."""

import pkgutil
from functools import cache
from importlib import import_module
from types import ModuleType


@cache
def modules_of(package: str) -> tuple[ModuleType, ...]:
    names = sorted(module.name for module in pkgutil.iter_modules(import_module(package).__path__))
    return tuple(import_module(f"{package}.{name}") for name in names)


def task_modules() -> tuple[ModuleType, ...]:
    analyses = (import_module(f"auction.analysis.{name}.tasks") for name in ("previews", "studies"))
    return (*modules_of("auction.workers.tasks"), *analyses)
