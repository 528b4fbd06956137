"""What the doctor says of buckets across a power of ten."""

import pytest

from tests.doctor.visit import findings


async def verdict(exchange, **settings):
    found = await findings(exchange, **settings)
    assert [each for each in found if not each.passed] == []
    return next(each.detail for each in found if each.name == "power of ten")


def price_all(exchange, price):
    for token in exchange.market.tokens.values():
        token.move(price / token.price)


@pytest.mark.parametrize("price", [9.3, 9.9, 10.2])
@pytest.mark.parametrize(("one_width", "words"), [(True, "keep one width"), (False, "change width")])
async def test_the_one_token_that_crosses_is_probed_however_small(exchange, price, one_width, words):
    price_all(exchange, 45.0)
    main = [token for token in exchange.market.tokens.values() if token.dex == "main" and token.book.size_decimals < 3]
    smallest = min(main, key=lambda token: token.open_interest * token.price)
    smallest.move(price / smallest.price)
    exchange.faults.one_width = one_width
    said = await verdict(exchange)
    assert words in said
    assert smallest.name in said
    assert ";" not in said


@pytest.mark.parametrize("price", [0.99995, 100.0, 100.003])
async def test_one_width_passes_with_the_power_of_ten_inside_the_spread(exchange, price):
    price_all(exchange, price)
    exchange.faults.one_width = True
    assert "change width" not in await verdict(exchange)


async def test_it_says_when_no_book_crosses(exchange):
    price_all(exchange, 45.0)
    assert (await verdict(exchange)).startswith("could not tell")
