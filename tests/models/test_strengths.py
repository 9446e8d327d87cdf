import pytest

from wm_core import InputError
from wm_core.models.strengths import resolve


def test_the_names_rise_and_the_middle_one_is_the_default():
    assert resolve("quiet") < resolve("balanced") == 1 < resolve(" Robust ")


@pytest.mark.parametrize(("given", "number"), [(0.1, 0.1), (3, 3.0), ("0.75", 0.75)])
def test_a_number_stands_for_itself(given, number):
    assert resolve(given) == number


@pytest.mark.parametrize("given", [0, 3.1, "nan", "9", True, None])
def test_anything_else_is_refused_with_the_range(given):
    with pytest.raises(InputError, match=r"from 0\.1 to 3"):
        resolve(given)


def test_an_unknown_name_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match=r"'loud'.*quiet, balanced, robust"):
        resolve("loud")
