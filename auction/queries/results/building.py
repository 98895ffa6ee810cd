"""The first step of a child process that builds a download. It is loaded before Django is set up."""

import os
import pickle
from typing import Any

import django

NICENESS = 10


def call_with_django(link: object, data_dir: str, pickled_call: bytes) -> Any:
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    os.environ["NOONBELL_DATA"] = data_dir
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ops.settings")
    django.setup()
    return pickle.loads(pickled_call)()
