"""One event is one page: holds PagerDuty's incidents against the steady webhook's pages, which the truth judges."""

CAPACITY_RULES = ("CapacityLow", "CapacityCritical")
PAPERS_RULES = (
    "SlippageAtRiskHigh",
    "SlippageAtRiskCritical",
    "TailExposureExceedsFund",
    "SlippageTrendRising",
    "SlippageJump",
    "DepthCollapse",
)
COVERABLE = (*PAPERS_RULES, "CapacityLow", "TokenLiquidityDrop")
WARNINGS = ("CapacityLow", "SlippageAtRiskHigh", "SlippageTrendRising", "SlippageJump", "TokenLiquidityDrop")
IN_FLIGHT = 15.0  # the loop's seconds, within which the news of one evaluation reaches both receivers


def covers(speaker, page):
    is_as_loud = speaker.severity == "critical" or page.severity == "warning"
    return speaker.rule in CAPACITY_RULES and page.rule in COVERABLE and speaker.rule != page.rule and is_as_loud


def is_open_around(page, moment):
    return page.start - IN_FLIGHT <= moment <= page.end + IN_FLIGHT


def _lead(speaker, incident):
    """Just ahead of its cover, one of the paper's rules wakes someone twice as well. So does a warning, which waits."""
    should_wait = (speaker.severity, incident.severity) == ("critical", "warning")
    return IN_FLIGHT if should_wait or incident.rule in PAPERS_RULES else 0


def wrong_covers(pages, incidents):
    """Each is what went wrong, its rule, and the loop's time."""
    for incident in incidents:
        speakers = [each for each in incidents if covers(each, incident)]
        if any(each.start - _lead(each, incident) <= incident.start < each.end - IN_FLIGHT for each in speakers):
            yield "a second page for one event", incident.rule, incident.start
    for page in pages:
        speakers = [each for each in pages if covers(each, page)]
        if page.first.is_covered and not any(is_open_around(each, page.start) for each in speakers):
            yield "covered by nothing", page.rule, page.start
        if not page.first.is_covered and any(each.start < page.start < each.end - IN_FLIGHT for each in speakers):
            yield "not marked as covered", page.rule, page.start


def disagreements(pages, incidents, moment):
    """PagerDuty must have each page or its cover, and nothing else."""

    def is_same(one, other):
        return (one.rule, one.severity) == (other.rule, other.severity)

    heard, paged = ([each for each in spells if is_open_around(each, moment)] for spells in (pages, incidents))
    for page in heard:
        if page.start <= moment < page.end and not any(is_same(each, page) or covers(each, page) for each in paged):
            yield "lost page", page.rule
    for incident in paged:
        if incident.start <= moment < incident.end and not any(is_same(each, incident) for each in heard):
            yield "an incident without a page", incident.rule
