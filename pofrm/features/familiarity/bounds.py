"""Set how far from the training photos a photo may be, and say why one is farther."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pofrm.features.channels import SIGNATURE
from pofrm.features.familiarity.prototypes import Prototypes, SignatureGaussian, describe, known_mean

_FOLDS = 5
_SAMPLE = 1000  # photos, evenly spaced; more would hardly move the cut-off
_USUAL = 0.97  # the share of held-out photos within the cut-off, before its margin
# The margin, and the least cut-off. A fixed camera has seasons to come, and its backdrop tells other views.
_HAND_HELD, _FIXED = (1.05, 6.0), (1.5, 10.0)
_BRIGHTNESS_MARGIN = 12.0  # in lightness from 0 to 100
_DAYLIGHT_MARGIN, _ANY = 30.0, 1e6
_GREY = 0.2  # the chroma under which a photo has no colour; fog on a grey road has over 1

_DARKER = "it is much darker than the training photos; the model would need labelled photos in such light"
_BRIGHTER = "it is much brighter than the training photos; the model would need labelled photos in such light"
_COLOURLESS = "it is in black and white, unlike the training photos; the model would need labelled photos of that kind"
_UNLIKE = "it does not look like the training photos; the model would need labelled photos of this place in such light"


@dataclass(frozen=True, eq=False)
class Familiarity:
    """The range of looks, brightness and covariates that a model knows."""

    measure: Prototypes | SignatureGaussian
    mean: np.ndarray  # of the signatures; NaN where no training photo was observed
    cutoff: float
    darkest: float
    brightest: float
    in_colour: bool  # whether all training photos have clear colour
    ranges: Mapping[str, Sequence[float]]  # the least and the largest training value of each covariate

    @classmethod
    def learn(
        cls,
        signatures: np.ndarray,
        textures: np.ndarray,
        covariates: Mapping[str, np.ndarray],
        *,
        days: np.ndarray,
        fixed: bool,
    ) -> "Familiarity":
        """Learn the range from the training photos. It is set on held-out days, as new photos are of new days.

        A few days of hand-held photos are each of another place, and would set a cut-off that passes anything.
        Such a model knows only what it has seen, so single photos are held out.
        """
        picks = np.unique(np.linspace(0, len(signatures) - 1, _SAMPLE).astype(int))
        sample, groups = signatures[picks].astype(float), np.unique(days[picks], return_inverse=True)[1]
        if groups.max() + 1 < (2 if fixed else _FOLDS):
            groups = np.arange(len(sample))
        descriptions, folds = describe(sample, textures[picks]), groups % _FOLDS
        held_out = [
            Prototypes.learn(descriptions[folds != fold]).distances(descriptions[folds == fold])
            for fold in np.unique(folds)
        ]
        margin, least = _FIXED if fixed else _HAND_HELD
        mean = known_mean(sample)
        darkest, brightest = np.quantile(_brightness(sample, mean), [0.005, 0.995]).tolist()
        return cls(
            measure=Prototypes.learn(descriptions),
            mean=mean,
            cutoff=max(margin * float(np.quantile(np.concatenate(held_out), _USUAL)), least),
            darkest=darkest - _BRIGHTNESS_MARGIN,
            brightest=brightest + _BRIGHTNESS_MARGIN,
            in_colour=not (_chroma(sample) < 5 * _GREY).any(),
            ranges={name: [float(values.min()), float(values.max())] for name, values in covariates.items()},
        )

    def of_any_daylight(self) -> "Familiarity":
        """Widen the range, so that only the night and black and white are unfamiliar."""
        return replace(self, cutoff=_ANY, darkest=min(self.darkest, -_DAYLIGHT_MARGIN), brightest=_ANY)

    def too_dark(self, signatures: np.ndarray) -> np.ndarray:
        """Mark the photos that are much darker than the training photos."""
        return _brightness(signatures.astype(float), self.mean) < self.darkest

    def reasons(self, signatures: np.ndarray, textures: np.ndarray, covariates: Mapping[str, np.ndarray]) -> list[str]:
        """Say why each photo is unfamiliar, or give "" where it is not."""
        values = signatures.astype(float)
        distances = self.measure.distances(
            values if isinstance(self.measure, SignatureGaussian) else describe(values, textures)
        )
        flags = {
            _DARKER: self.too_dark(values),
            _BRIGHTER: _brightness(values, self.mean) > self.brightest,
            _COLOURLESS: self.in_colour & (_chroma(values) < _GREY),
            _UNLIKE: distances > self.cutoff,
        }
        for name, (least, most) in self.ranges.items():
            reason = f"its {name} is far outside the training photos' {least:g} to {most:g}"
            flags[reason] = np.abs(covariates[name] - (least + most) / 2) > most - least
        return np.select(list(flags.values()), list(flags), "").tolist()


def _brightness(signatures: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Lightness relative to the usual at the same cells, so that a mask over dark ground is no surprise."""
    return np.nan_to_num(known_mean((signatures - mean)[:, : SIGNATURE**2].T))


def _chroma(signatures: np.ndarray) -> np.ndarray:
    """Each photo's mean distance from grey; NaN if it shows no cell."""
    _, green_red, blue_yellow = np.split(signatures, 3, axis=1)
    return known_mean(np.hypot(green_red, blue_yellow).T)
