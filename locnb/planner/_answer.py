"""A solved question, and the sentences that state it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from locnb._core.results import Result, percent
from locnb.planner._check import Account
from locnb.planner._findings import Findings
from locnb.planner._firm import Firm
from locnb.planner._notation import (
    COST,
    COVERED,
    LONGEST,
    MEAN,
    NINETIETH,
    Notation,
    value_of,
)
from locnb.planner._question import Question
from locnb.planner._words import amount, counted, joined

_BETTER = {
    COST: "costs less",
    MEAN: "has a shorter mean trip",
    COVERED: "covers more",
    LONGEST: "has a shorter longest trip",
    "sites": "does it with fewer sites",
}


@dataclass(frozen=True)
class Answer:
    """A finished search with its checked plan, `ours`, and the sentences on it."""

    found: Findings
    ours: Account
    result: Result
    notation: Notation

    @property
    def firm(self) -> Firm:
        return self.ours.firm

    @property
    def question(self) -> Question:
        return self.ours.question

    @property
    def today(self) -> Account | None:
        return self.found.today.account if self.found.today else None

    @property
    def _measure(self) -> str:
        return self.notation.measure(self.question.objective)

    @cached_property
    def _site_names(self) -> list[str]:
        return self.firm.sites["name"].tolist()

    def names(self, sites: Iterable[int], most: int = 12) -> str:
        return joined((self._site_names[site] for site in sorted(sites)), most)

    def _changes(self) -> str:
        """Which sites to open, close and keep."""
        opened, today = set(self.ours.layout.open), set(self.firm.current)
        if not today:
            return f"Open {counted(len(opened), 'site')}: {self.names(opened)}."
        if opened == today:
            return f"Keep today's sites: {self.names(opened)}."
        steps = {
            "Open": opened - today,
            "Close": today - opened,
            "Keep": opened & today,
        }
        return " ".join(f"{verb} {self.names(s)}." for verb, s in steps.items() if s)

    def _phrase(self, column: str, account: Account | None = None) -> str:
        return self.notation.phrase(column, value_of(account or self.ours, column))

    def _before(self, column: str) -> float:
        """Today's figure; inf if there is none, or it is for other customers."""
        today = self.today
        if today is None or not (column == COVERED or today.serves_the_same(self.ours)):
            return math.inf
        return value_of(today, column)

    def _against(self, column: str) -> str:
        """The end of a sentence that gives today's figure, if that compares."""
        if self._before(column) == math.inf:
            return ""
        return f", against {self._phrase(column, self.today)} today"

    def _saving(self, column: str) -> str:
        """The end of a sentence on today, from the figures as they are printed."""
        if (before := self._before(column)) == math.inf:
            return ""
        ours = value_of(self.ours, column)
        rounded = self.notation.rounded
        change = rounded(column, before) - rounded(column, ours)
        if not change:
            is_same = math.isclose(ours, before, rel_tol=1e-9)
            return f", {'the' if is_same else 'about the'} same as today"
        size = self.notation.phrase(column, abs(change))
        size += f" ({abs(before - ours) / before:.1%})" if before else ""
        word = f"a saving of {size} on" if change > 0 else f"{size} more than"
        return f", {word} today's {self._phrase(column, self.today)}"

    def _figures(self) -> Iterator[str]:
        """Sentences on what the plan achieves, beside today's."""
        objective = self.question.objective
        radius = self.notation.length(self.question.radius or 0)
        if objective == "coverage":
            share = self._phrase(COVERED)
            yield f"{share} of demand is within {radius}{self._against(COVERED)}."
        if objective == "longest":
            longest = self._phrase(LONGEST)
            yield f"The longest trip is {longest}{self._against(LONGEST)}."
        if objective == "fewest":
            sites = counted(len(self.ours.layout.open), "site")
            yield f"With {sites}, every customer is within {radius}."
        if self.notation.is_money:
            yield f"The expected cost is {self._phrase(COST)}{self._saving(COST)}."
        elif self.ours.carried.any():
            yield f"The mean trip is {self._phrase(MEAN)}{self._saving(MEAN)}."
            whose = (
                "the demand that is served" if self.ours.stranded_demand else "demand"
            )
            yield f"90% of {whose} travels {self._phrase(NINETIETH)} or less."

    def _plans_compared(self) -> str:
        """The plans that the proof is about."""
        question, sites = self.question, counted(self.question.most, "site")
        words = ["plan"]
        if question.fewest == question.most and question.objective != "fewest":
            words.append(f"of {sites}")
        elif question.most < len(self.firm.sites):
            words.append(f"of up to {sites}")
        if self.firm.is_sample:
            words.append("among the sampled candidates")
        if question.max_regret is not None:
            words.append("within max_regret")
        return " ".join(words)

    def _proof(self) -> Iterator[str]:
        result, objective = self.result, self.question.objective
        if result.status == "optimal":
            plan = self._plans_compared()
            yield f"This is proved: no {plan} {_BETTER[self._measure]}."
            if objective != "cost" and not self.found.main.settled:
                tie = "cost less" if self.notation.is_money else "have less travel"
                yield f"One that does as well may {tie}."
        elif result.status == "unknown":
            yield "This is not proved."
        elif objective == "coverage":
            more = amount(result.objective - result.bound)
            yield f"This is not proved: another plan could cover up to {more} more."
        elif objective == "fewest":
            least = counted(max(int(result.bound), 1), "site")
            yield f"This is not proved: another plan could need as few as {least}."
        elif result.bound == 0:
            yield "This is not proved, and we cannot say how far it is from the best."
        else:
            what = "cost" if self._measure == COST else self._measure
            most = f"by {percent(result.gap)} at most"
            yield f"This is not proved: another plan could cut the {what} {most}."
        yield result.message

    def _binding_p(self) -> str:
        """A sentence on whether more sites than p allows would do better."""
        most, aim, measure = self.question.most, self.question.objective, self._measure
        if most >= len(self.firm.sites):
            return ""
        larger = [entry for p, entry in self.found.sizes.items() if p > most]
        better = [
            entry.account
            for entry in larger
            if entry.account
            and len(entry.account.layout.open) > most
            and entry.account.rank(aim)[0] < self.ours.rank(aim)[0]
        ]
        limit = f"p = {most}, the number of sites allowed"
        if better:
            best, advice = better[0], ""
            if "fixed_cost" in self.firm.terms and aim == "cost":
                best = min(better, key=lambda account: account.cost)
                advice = " Set p to None to let the costs choose."
            return (
                f"The plan is held back by {limit}: with {len(best.layout.open)}, the "
                f"{measure} would be {self._phrase(measure, best)}.{advice}"
            )
        is_sure = larger and all(entry.proved for entry in larger)
        if len(self.ours.layout.open) == most and self.ours.value and not is_sure:
            return f"The plan reaches {limit}, and more sites might do better."
        return ""

    def _stranded(self) -> str:
        if not len(stranded := self.ours.stranded):
            return ""
        names = joined(self.firm.customers.name[stranded], 5)
        return (
            f"No open site has a road to {names}. Such a customer has no site, counts "
            "as not covered, and is left out of the costs and trips."
        )

    @property
    def _today_overloads(self) -> bool:
        """Whether no assignment that fits was found, so today's is to the nearest."""
        faults = self.today.faults if self.today else ()
        return any(fault.startswith("overload") for fault in faults)

    def _faults_of_today(self) -> str:
        if not (self.found.today and self.today):
            return ""
        if faults := self.today.faults:
            said = f"Today's sites {' and '.join(faults)}"
            if not self._today_overloads:
                return f"{said}."
            other = "we found no assignment that keeps"
            if self.found.today_is_infeasible:
                other = "no other assignment keeps"
            return (
                f"{said} when each customer uses the nearest, and {other} to the "
                "rules. Today's figures count that overload as served."
            )
        if gap := self.found.today.gap:
            return (
                f"Better assignments could improve today's by {percent(gap)} at most."
            )
        return ""

    def headline(self) -> tuple[str, ...]:
        parts = (
            self._changes(),
            " ".join(self._figures()) or "There is no demand, so nothing travels.",
            " ".join(self._proof()).strip(),
            self._binding_p(),
            self._stranded(),
            self._faults_of_today(),
        )
        return tuple(filter(None, parts))

    def _on_costs(self) -> str:
        notation = self.notation
        if not notation.is_money:
            return "No money is involved: a trip counts by its length and its demand."
        unit = f" ({notation.unit})" if notation.unit else ""
        rate = notation.rate(self.question.unit_cost)
        said = f"A unit of demand over a unit of distance{unit} costs {rate}."
        if "fixed_cost" in self.firm.terms:
            said += " Fixed costs are added, and must be for the same period as demand."
        return said

    def _on_count(self) -> str:
        question, sites = self.question, counted(self.question.most, "site")
        if question.objective == "fewest":
            return "The plan has as few sites as it can, whatever p is."
        if question.fewest == question.most:
            return f"The plan has exactly {sites}, a number that the setting p gives."
        if question.most < len(self.firm.sites):
            return f"The plan has at most {sites}, a number that the setting p gives."
        if "fixed_cost" not in self.firm.terms:
            return "Sites cost nothing and may all open, so each that helps does."
        return "Any number of sites may open."

    def _on_capacity(self) -> str:
        if "capacity" not in self.firm.terms:
            return "Sites have no capacity, and each customer uses the nearest."
        is_several = len(self.firm.scenarios) > 1 and not self.firm.is_random
        when = "in each of your scenarios" if is_several else "for your demand"
        who = "No customer has more than one site"
        if self.question.split:
            who = "Sites may share a customer, in the same shares whatever its demand"
        return f"{who}, and capacity holds {when}."

    def assumptions(self) -> Iterator[str]:
        firm, question = self.firm, self.question
        yield from firm.assumptions
        yield self._on_costs()
        yield self._on_count()
        if firm.fixed_open:
            yield f"{self.names(firm.fixed_open)} must be open."
        yield self._on_capacity()
        if question.reach < math.inf:
            yield f"Nobody travels over {self.notation.length(question.reach)}."
        if question.max_regret is not None and self.result.status != "unknown":
            yield f"Regret is at most {question.max_regret:.2%} in every scenario."
        if question.objective != "cost":
            what = "Cost" if self.notation.is_money else "The mean trip"
            first = ", after the demand with no site" * bool(self.ours.stranded_demand)
            yield f"{what} only settles ties between plans that do equally well{first}."
        if firm.current:
            how = "the best assignment of customers to them"
            if self._today_overloads:
                how = "each customer at the nearest"
            yield (
                f"Today means today's sites with {how}. Opening or closing a site "
                "costs nothing beyond its fixed cost."
            )
