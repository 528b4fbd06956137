import pytest

from sar_monitor.config import SettingsError, load

ADDRESS = "0x" + "aB" * 20


def portfolios(tmp_path, text):
    (tmp_path / "config.yaml").write_text(f"portfolios: {text}\n")
    return load(tmp_path / "config.yaml").portfolios


@pytest.mark.parametrize(("written", "usd"), [("2%", 20_000), ("0.02", 20_000), ("500k", 500_000), ("$5", 5)])
def test_a_limit_is_a_share_or_dollars(tmp_path, written, usd):
    (vault,) = portfolios(tmp_path, f"[{{name: vault, addresses: [{ADDRESS}, {ADDRESS}], max_exit_cost: {written}}}]")
    assert vault.addresses == (ADDRESS.lower(),)
    assert vault.max_exit_cost.usd(1e6) == usd


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"[{{name: a, addresses: [{ADDRESS[:-1]}]}}]", "not an address"),
        ("[{name: a, addresses: []}]", "nothing to price"),
        (f"[{{name: a/b, addresses: {ADDRESS}}}]", "not a name"),
        (f"[{{name: a, addresses: {ADDRESS}, max_exit_cost: 2}}]", "share or dollars"),
        (f"[{{name: a, addresses: {ADDRESS}}}, {{name: a, addresses: {ADDRESS}}}]", "one name"),
        (f"[{{name: a, addresses: [{', '.join(f'0x{n:040x}' for n in range(21))}]}}]", "at most 20"),
    ],
)
def test_a_mistake_is_refused(tmp_path, text, words):
    with pytest.raises(SettingsError, match=words):
        portfolios(tmp_path, text)
