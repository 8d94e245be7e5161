"""The keys of a study that are the same for every model."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from durafront.simulator.keys.schema import Positive, Table

STUDY_FORMAT = 2
MOST_LIVES = 10_000_000

Lives = Annotated[int, Field(ge=2, le=MOST_LIVES)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]


class Bounds(Table):
    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("has no bound. Give min or max, as in { max = 0.05 }.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("is an empty range. Make min no larger than max.")
        return self


class SearchSettings(Table):
    population: Annotated[int, Field(ge=2, le=10_000)] = 100
    generations: Annotated[int, Field(ge=1, le=100_000)] = 100
    lives: Lives = 4000
    final_lives: Lives | None = None
    finalists: Annotated[int, Field(ge=2, le=10_000)] = 150
    seed: Seed = 1
    time_limit_seconds: Positive | None = None
    stall_generations: Annotated[int, Field(ge=1)] | None = None
    racing: bool = True
    local_search: Annotated[float, Field(ge=0, le=10)] = 0.3
    memory_mb: Annotated[int, Field(ge=0)] = 400

    @property
    def reported_lives(self) -> int:
        """The lives behind every reported figure."""
        return self.final_lives or min(4 * self.lives, MOST_LIVES)


class Settings(Table):
    format_version: Annotated[int, Field(ge=1)] = 1
    model: str
    title: Annotated[str, Field(max_length=200)] = ""
    description: str = ""
    parameters_from: Literal["paper", "data", "judgement"] = "judgement"
    source: str = ""
    placeholder_costs: bool = False
    cautions: Annotated[list[str], Field(max_length=20)] = Field(default_factory=list)
    current_practice: str | None = None
    cost_unit: Annotated[str, Field(max_length=40)] = ""
    objectives: Annotated[list[str], Field(min_length=2, max_length=6)] = Field(
        default_factory=lambda: ["total_cost", "mean_ci"]
    )
    constraints: dict[str, Bounds] = Field(default_factory=dict)
    search: SearchSettings = Field(default_factory=SearchSettings)
