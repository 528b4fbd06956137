from tests.soak.month.heard import Delivery, changes_in


def delivery(status, severity, began, ended="00:00"):
    alert = {
        "status": status,
        "labels": {"alertname": "TokenLiquidityDrop", "token": "SOL", "severity": severity},
        "annotations": {"summary": ""},
        "startsAt": f"2026-01-01T{began}:00Z",
        "endsAt": f"2026-01-01T{ended}:00Z",
    }
    return Delivery(0.0, {"alerts": [alert]})


def test_a_page_that_turns_critical_carries_on_and_a_later_one_does_not():
    warning, _, critical, ending, later = changes_in(
        [
            delivery("firing", "warning", "10:00"),
            delivery("resolved", "warning", "10:00", "10:03"),
            delivery("firing", "critical", "10:00"),
            delivery("resolved", "critical", "10:00", "11:00"),
            delivery("firing", "critical", "12:00"),
        ]
    )
    assert [each.carries_on for each in (warning, critical, later)] == [False, True, False]
    assert ending.age == 3_600
