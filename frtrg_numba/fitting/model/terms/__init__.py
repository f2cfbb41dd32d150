"""All terms of a fit. `term.py` says what a term is."""

from . import background, drive, field, heat, instrument, leads, resonance
from .term import FitTerm

# In the order of the results. A term's start may depend on those before it.
_ALL: tuple[FitTerm, ...] = (
    resonance.KondoTemperature(),
    drive.Amplitude(),
    drive.Calibration(),
    resonance.Shift(),
    leads.Height(),
    leads.Gain(),
    background.Offset(),
    leads.Asymmetry(),
    heat.Temperature(),
    heat.BaseTemperature(),
    background.Slope(),
    background.Curvature(),
    resonance.FanoPhase(),
    field.GFactor(),
    drive.GateDepth(),
    drive.GatePhase(),
    drive.Frequency(),
    drive.NominalAmplitude(),
    drive.LargestNominal(),
    field.Field(),
    field.Splitting(),
    resonance.RestingBias(),
    instrument.LockIn(),
    instrument.SeriesResistance(),
)
TERMS = {term.name: term for term in _ALL}
# These decide what the others need, and so enter the table first, in this order.
FIRST = ("frequency", "temperature", "field", "nominal")
