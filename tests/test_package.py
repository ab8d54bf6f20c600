import inspect
from collections import Counter

import frzoo as fz
from support import ROOT


def test_public_functions_are_documented_and_take_options_by_keyword():
    functions = [item for name in fz.__all__ if inspect.isfunction(item := getattr(fz, name))]
    assert len(functions) > 15
    for function in functions:
        assert "Parameters\n---" in inspect.getdoc(function), function
        for item in inspect.signature(function).parameters.values():
            assert item.name in function.__doc__, (function, item)
            assert item.default is item.empty or item.kind is not item.POSITIONAL_OR_KEYWORD


def test_no_folder_is_crowded():
    folders = Counter(path.parent for path in (ROOT / "frzoo").rglob("*.py"))
    assert max(folders.values()) <= 14, folders.most_common(1)
