import inspect

from sar_monitor import risk


def test_every_public_function_gives_its_place_in_the_paper_and_its_units():
    functions = [getattr(risk, name) for name in risk.__all__ if inspect.isfunction(getattr(risk, name))]
    lacking = [each.__name__ for each in functions if not all(part in each.__doc__ for part in ("Paper:", "Units:"))]
    assert functions
    assert lacking == []
