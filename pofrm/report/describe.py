"""A model in words and rows, for the dashboard, the report and the command line alike."""

from collections.abc import Sequence

import numpy as np

from pofrm.analysis.explanation import directions
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.settings import Settings
from pofrm.analysis.verdict import amount
from pofrm.features.channels import CHANNELS
from pofrm.photos.recipe import WHOLE
from pofrm.tables.classes import class_title

LEADING = 3  # channels that are shown at first
UNUSED = 0.005  # a channel with less of what the model relies on


def plural(count: int, noun: str) -> str:
    """Write a count with its noun, such as "1,200 photos"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def joined(words: Sequence[str]) -> str:
    """Join words as in "a, b and c"."""
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)


def some(names: Sequence[str], most: int = 5) -> str:
    """List the first few names, and count the rest."""
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return ", ".join(names) or "none"


def subject(model: PhotoModel) -> str:
    """Name what the model estimates, such as "PM2.5 (µg/m³)" or "Clear or Hazy"."""
    quantity, classes, above = model.quantity, model.classes, model.settings.above
    if classes is None:
        return quantity.label if quantity else str(model.settings.target)
    if quantity and above is not None:
        return f"Is {quantity.title} above {f'{above:,.12g} {quantity.unit}'.strip()}?"
    return " or ".join(map(class_title, classes)) if len(classes) == 2 else f"{len(classes)} classes"


def headline(model: PhotoModel, *, with_error: bool = True) -> str:
    """Describe a model in one line: what it estimates, from how many photos, and how well."""
    photos, held = plural(model.about["n_photos"], "photo"), model.validation
    if model.classes:
        return (
            f"{subject(model)} From {photos}"
            if model.settings.above is not None
            else f"{subject(model)}, from {photos}"
        )
    line = f"{model.quantity.title if model.quantity else model.settings.target} from {photos}"
    if with_error and held and (error := held.get("rmse")) is not None:
        line += f", typically off by {amount(error, model.quantity)}"
    return line


def staleness(changed: Sequence[str]) -> str:
    """Say that results are out of date. `changed` names what differs now, such as "masks"."""
    return f"These results are stale: the {joined(changed)} have changed since this fit."


def crop_text(settings: Settings) -> str:
    """Describe the crop in shares of the photo."""
    left, top, right, bottom = settings.crop
    return (
        "whole photo" if settings.crop == WHOLE else f"{left:.0%} to {right:.0%} across, {top:.0%} to {bottom:.0%} down"
    )


def channels_by_weight(model: PhotoModel) -> dict[str, str]:
    """Each channel's title, with its share of what the model relies on, the largest first."""
    shares = {name: float(cells.sum()) for name, cells in model.reliance.items()}
    return {
        name: CHANNELS[name].title + (f" ({shares[name]:.0%})" if len(shares) > 1 else "")
        for name in sorted(shares, key=shares.__getitem__, reverse=True)
    }


def about_beta(model: PhotoModel) -> str:
    """Say what β means for a nonlinear model. Empty for a linear one."""
    if not model.settings.nonlinear:
        return ""
    return "The model bends, so its slope differs from photo to photo. β is its average slope over the training photos."


def beta_at_a_glance(model: PhotoModel, channel: str) -> str:
    """Explain the map of one channel's β in the fewest words."""
    colours = f"Where orange, a photo that is {CHANNELS[channel].more} points to {directions(model)[0]}."
    return f"{colours} {'Dots enclose the surest part.' if _sure_share(model, channel) else 'The pattern is unsure.'}"


def _sure_share(model: PhotoModel, channel: str, which: int = 0) -> float:
    beta, error = model.beta[channel][which], model.beta_se[channel][which]
    return float(np.mean((np.abs(beta) > 1.96 * error)[~np.isnan(beta)]))


def how_to_read(model: PhotoModel, channel: str, which: int = 0) -> str:
    """Explain the colours and the dots in the map of one channel's β."""
    towards, away = directions(model, which)
    said = ["The model hardly uses this channel."] if model.reliance[channel].sum() < UNUSED else []
    said.append(
        f"Where β is orange, a photo that is {CHANNELS[channel].more} there points to {towards}; where blue, to {away}."
    )
    if clear := _sure_share(model, channel, which):
        said.append(
            f"Dots enclose the {clear:.0%} where its 95% band excludes zero; few or look-alike photos inflate that."
        )
    else:
        said.append("Its 95% band includes zero everywhere, so read little into this pattern.")
    if np.isnan(model.beta[channel][which]).any():
        said.append("No training photo showed the grey part.")
    return " ".join(said)
