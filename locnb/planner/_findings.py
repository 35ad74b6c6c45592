"""What is known so far about a question and its comparisons.

A plan gets in only through `Entry.offer`, which checks it against the whole question.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from locnb._core.results import OPTIMALITY_GAP, RegretResult, relative_gap
from locnb.planner._check import Account
from locnb.planner._firm import Firm
from locnb.planner._layout import Layout
from locnb.planner._question import Question

_SAME_OBJECTIVE = 1e-9  # shares come from a linear program, with its rounding
_MOST_SHARED = 30  # plans that each comparison looks at; there may be thousands


@dataclass(eq=False)
class Entry:
    """The best plan for one question, and a bound on its objective.

    Attributes:
        tie_winner: a plan that is proved to win the ties at its own objective.
    """

    firm: Firm
    question: Question
    account: Account | None = None
    bound: float = 0.0
    tie_winner: Account | None = None

    def offer(self, layout: Layout | None, optima: Sequence[float] = ()) -> None:
        """Keep the plan if it is the best so far. One that breaks a rule is a bug."""
        if layout is None:
            return
        account = Account(self.firm, self.question, layout, optima)
        if account.faults:
            raise RuntimeError(
                f"A fault in locnb: the sites {layout.open} {account.faults[0]}."
            )
        if self.is_beaten_by(account):
            self.account = account

    def is_beaten_by(self, account: Account) -> bool:
        aim = self.question.objective
        return self.account is None or account.rank(aim) < self.account.rank(aim)

    def adopt_best(self, accounts: Iterable[Account]) -> None:
        """Adopt the first of these ranked plans that is allowed here and is better."""
        for account in accounts:
            if not self.is_beaten_by(account):
                return
            if self.question.admits(account.layout.open):
                self.offer(account.layout)
                return

    @property
    def settled(self) -> bool:
        """Whether the ties are proved. A plan of a better objective has other ties."""
        if self.account is None or self.tie_winner is None:
            return False
        value = self.tie_winner.value
        return math.isclose(self.account.value, value, rel_tol=_SAME_OBJECTIVE)

    @property
    def infeasible(self) -> bool:
        return self.account is None and self.bound == math.inf

    @property
    def gap(self) -> float:
        """The most that a better plan could gain, as a share; 0 once it is proved."""
        if self.account is None:
            return math.nan
        value = self.account.value
        if self.bound > value * (1 + OPTIMALITY_GAP):  # a refuted bound says nothing
            return 1.0
        gap = relative_gap(value, self.bound)
        return gap if gap > OPTIMALITY_GAP else 0.0

    @property
    def proved(self) -> bool:
        return self.gap == 0 or self.infeasible


@dataclass(eq=False)
class Findings:
    """The search fills these in, and they can be reported at any moment.

    Attributes:
        regret: the p-median solver's result for the main question, if it was asked.
        today: today's sites at their best. They may break the question's rules.
        today_is_hopeless: it is proved that no assignment to them keeps to the rules.
        sizes, losses: by the number of sites, and by the site that falls through.
        safer: plans under ever tighter bounds on regret.
        seconds: what the main question took.
        tried: the first attempt at a plan is over, so there is no need to wait for it.
    """

    main: Entry
    regret: RegretResult | None = None
    today: Entry | None = None
    today_is_infeasible: bool = False
    sizes: dict[int, Entry] = field(default_factory=dict)
    losses: dict[int, Entry] = field(default_factory=dict)
    safer: list[Entry] = field(default_factory=list)
    seconds: float | None = None
    tried: bool = False

    def _ranked(self, objective: str) -> list[Account]:
        """All the plans, best first. Under max_regret none fits another question."""
        if self.main.question.max_regret is not None:
            return []
        entries = [self.main, self.today, *self.sizes.values(), *self.losses.values()]
        accounts = [entry.account for entry in entries if entry and entry.account]
        sound = [account for account in accounts if not account.faults]
        return sorted(sound, key=lambda account: account.rank(objective))

    def improve_main(self) -> bool:
        """Adopt a comparison's plan if it beats the main one; return whether it did."""
        before = self.main.account
        self.main.adopt_best(self._ranked(self.main.question.objective))
        return self.main.account is not before

    def final(self) -> Findings:
        """A copy that no search can change, with each entry's best plan and bound."""
        found = replace(
            self,
            main=replace(self.main),
            sizes={p: replace(entry) for p, entry in self.sizes.copy().items()},
            losses={j: replace(entry) for j, entry in self.losses.copy().items()},
        )
        found.improve_main()
        for entries in ([*found.sizes.values()], [*found.losses.values()]):
            ranked = found._ranked(entries[0].question.objective) if entries else []
            for entry in entries:
                entry.adopt_best(ranked[:_MOST_SHARED])
                if found.main.gap < 1 and entry.question.narrows(found.main.question):
                    entry.bound = max(entry.bound, found.main.bound)
        return found
