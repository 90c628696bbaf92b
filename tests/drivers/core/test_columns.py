import pytest

from drivers.core.columns import missing_gases
from drivers.core.gases import Gas


@pytest.mark.parametrize(
    ("gas", "typed", "remedy"),
    [
        (Gas.CO2, "CO2dry", 'Did you mean "CO2_dry"?'),
        (Gas.CO, "CO", "No column is named after CO: there are CO2_dry, NH3_dry"),
        (Gas.CH4, "CH4_dry", "No column is named after CH4: there are CO2_dry, NH3_dry"),
    ],
)
def test_the_column_of_another_gas_is_never_suggested(gas, typed, remedy):
    [notice] = missing_gases({gas: typed}, ["CO2_dry", "NH3_dry"])
    assert notice.message.endswith(remedy)
