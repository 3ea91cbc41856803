"""The whole method, on one page. ``docs/architecture.md`` explains its words."""

from ..models import ReducedModel
from ..sampling import Campaign
from .disagreement import with_spread
from .experiments import Probe, Sampler, held_out_runs, probe_simulator
from .families import FAMILIES, Family
from .request import Request
from .selection import Fit, best_of
from .validation import validated_model


def learn_model(request: Request, campaign: Campaign) -> ReducedModel:
    """Probe the simulator, let each suitable family fit the runs it asks for, and test the best.

    With a target, that fitting is repeated on more and more runs until a fit meets it.
    """
    sampler = Sampler(request, campaign)
    probe = probe_simulator(sampler)
    request, learning_curve = sampler.request, []  # probing may have chosen the stride
    for _ in sampler.rounds(probe):
        fits: list[Fit] = []
        for kind in FAMILIES:
            family = kind(request, probe, tuple(fits), campaign.announce)
            if family.suits():
                fits += _fit_family(family, sampler, probe)
        best = best_of(fits)
        learning_curve.append((campaign.steps_spent, best.worst))
        if best.suffices:
            break
    tests = held_out_runs(sampler, probe, from_starts=best.serves_starts)
    return validated_model(request, probe, best, tests, sampler.account(), learning_curve)


def _fit_family(family: Family, sampler: Sampler, probe: Probe) -> list[Fit]:
    """Run each experiment that ``family`` names, and hand it the data. Its last fit counts."""
    fits = []
    for experiment, fit_to in family.stages():
        if data := experiment(sampler, probe):
            sampler.campaign.announce("fitting")
            fits.append(fit_to(data))
    last = [fit for fit in fits if fit][-1:]
    return [with_spread(sampler.request, probe, fit) for fit in last]
