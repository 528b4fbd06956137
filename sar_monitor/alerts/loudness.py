"""How loud a true alert is. One that is usual for its market stands as `info`, and one that is not pages."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from sar_monitor.alerts.alert import Alert, Episode
from sar_monitor.alerts.lifecycle import JITTER
from sar_monitor.facts import Facts
from sar_monitor.rules import Definition, Rule, unusual

HOUR, DAY, WEEK = 3_600.0, 86_400.0, 7 * 86_400.0
TO_PAGE, TO_STAY_LOUD = 1.0, 0.5  # strictness; the gap between the two keeps an alert from flapping


def as_before(facts: Facts, loud: Mapping[str, Alert]) -> Facts:
    """The facts, with each token whose alert is in its first loud day given what was usual for it before."""
    for token, alert in loud.items():
        episode = alert.episode
        if episode and token in facts.places and alert.age - episode.began < DAY:
            facts = facts.with_usual(token, episode.baseline)
    return facts


class Loudness(NamedTuple):
    """Decides between loud and standing, for the alerts of one rule at one evaluation."""

    definition: Definition
    rule: Rule
    facts: Facts
    elapsed: float
    has_paged_this_weekend: bool  # its dex's first, and the market is no thinner than weekends are
    paged_with: Mapping[str, float]  # by token, the badness of a page that ended within the last day

    def starts_loud(self, alert: Alert) -> bool:
        """Whether an alert that has just fired should page."""
        if not self.rule.adapt:
            self._keep_yardsticks(alert)
            return True
        if self._is_old_news(alert):
            return False
        is_unusual = self._is_unusual(alert, TO_PAGE)
        if is_unusual:
            self._begin_episode(alert, was_standing=False)
            return True
        if alert.token:
            return False  # a token that was like this when first seen is taken to be usually so
        usual = self.facts.usual
        return math.isnan(usual.liquidity) or usual.memory < HOUR  # there is nothing to compare with

    def turns_loud(self, alert: Alert) -> bool:
        """Whether a standing alert has been worse than usual for long enough to page."""
        if not self.rule.adapt:
            if alert.verdict:
                self._keep_yardsticks(alert)
            return bool(alert.verdict)
        if self._is_old_news(alert):
            return False
        is_unusual = self._is_unusual(alert, TO_PAGE) if alert.verdict else alert.verdict
        if not self._has_held(alert, is_unusual, self.rule.for_):
            return False
        self._begin_episode(alert, was_standing=True)
        return True

    def turns_quiet(self, alert: Alert) -> bool:
        """Whether a loud alert should become standing. Missing data never makes it so."""
        if not self.rule.adapt:
            return False
        if alert.episode is None and alert.verdict and self._is_unusual(alert, TO_PAGE):
            self._begin_episode(alert, was_standing=True)  # it paged before there was history to compare with
        is_usual = self._is_usual_again(alert) if alert.verdict else alert.verdict
        if not self._has_held(alert, is_usual, self.rule.keep_firing_for):
            return False
        if alert.episode is None and alert.age < HOUR and not alert.token:
            return False  # it paged before there was history, and stays loud for an hour in case it worsens
        alert.episode = alert.turning = None
        return True

    def _is_old_news(self, alert: Alert) -> bool:
        if alert.token not in self.paged_with:
            return self.has_paged_this_weekend
        badness = self.definition.badness(self.facts, self.rule, alert.token)
        return badness < self.definition.pages_again_at * self.paged_with[alert.token]

    def _is_usual_again(self, alert: Alert) -> bool | None:
        """Whether a loud alert's figure is back to usual. None if that is unknown."""
        episode = alert.episode
        is_unusual = self._is_unusual(alert, TO_STAY_LOUD if episode else TO_PAGE)
        if episode is None:
            return None if is_unusual is None else not is_unusual
        loud_for = alert.age - episode.began
        episode.history_lost |= self._has_lost_past(episode)
        if is_unusual is not False:
            return None if is_unusual is None else False
        if loud_for >= (WEEK if episode.history_lost else DAY):
            return True
        # With little history a crisis soon looks usual. So to end early, the market must be as it was before.
        may_end_early = not alert.token and (episode.was_standing or loud_for >= DAY)
        bar = unusual.bar_of(self.rule).eased(TO_STAY_LOUD)
        return may_end_early and unusual.is_back_to(episode.baseline, self.facts, bar)

    def _has_lost_past(self, episode: Episode) -> bool:
        """History only grows, up to a week, so a shorter one than at the episode's start has been lost."""
        return self.facts.usual.memory < 0.9 * min(episode.memory, WEEK)

    def _is_unusual(self, alert: Alert, strictness: float) -> bool | None:
        is_unusual = self.definition.is_unusual
        return is_unusual(self.facts, self.rule, alert.token, strictness) if is_unusual else True

    def _begin_episode(self, alert: Alert, *, was_standing: bool) -> None:
        baseline = self._yardsticks(alert.token) if alert.token else unusual.baseline(self.facts)
        alert.episode = Episode(alert.age, baseline, was_standing, self.facts.usual.memory)
        alert.turning = None

    def _keep_yardsticks(self, alert: Alert) -> None:
        """A rule that does not adapt needs an episode only for these."""
        if self.definition.yardsticks:
            self._begin_episode(alert, was_standing=False)

    def _yardsticks(self, token: str) -> dict[str, float]:
        found = {column: self.facts.usual_of_token(column, token) for column in self.definition.yardsticks}
        return {column: value for column, value in found.items() if math.isfinite(value)}

    def _has_held(self, alert: Alert, answer: bool | None, seconds: float) -> bool:
        """Whether the answer has been true for so long. An unknown answer stops the timer without resetting it."""
        if answer is None:
            return False
        if not answer:
            alert.turning = None
            return False
        alert.turning = 0.0 if alert.turning is None else alert.turning + self.elapsed
        return alert.turning + JITTER >= seconds
