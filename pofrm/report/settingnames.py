"""What people call each setting: a flag on the command line, and a title in the dashboard and the report."""

TITLES = {
    "preset": "Preset",
    "channels": "Channels",
    "grid": "Grid",
    "crop": "Crop",
    "normalise": "Normalised brightness",
    "n_basis": "Detail of β",
    "n_basis_x": "Detail of the summary",
    "gaps": "Gap mode",
    "nonlinear": "Nonlinear term",
    "auto_gaps": "Find obstructions",
    "no_station": "Haze alone, with no station",
    "second_look": "Second look for smoke",
    "sky": "Sky only",
    "mask": "Mask for all photos",
    "masks": "Masks",
    "random_gaps": "Random gaps",
    "seed": "Seed",
    "labels": "Tables",
    "target": "What to predict",
    "where": "Rows to use",
    "quantity": "Quantity",
    "unit": "Unit",
    "above": "Cut into two classes",
    "classes": "Class order",
    "scale": "Scale",
    "covariates": "Extra columns",
    "hours": "Hours",
    "since": "First day",
    "until": "Last day",
    "camera_zone": "Camera's time zone",
    "table_zone": "Table's time zone",
    "table_zones": "Time zone of each table",
    "stamps": "What a time stamp marks",
    "clock_offset": "Clock offset",
    "tolerance": "Tolerance",
    "date_order": "Date order",
    "relabel": "Labels set by hand",
    "exclude": "Excluded photos",
    "validate": "What to hold out",
    "group": "Hold out by",
    "site": "Site",
    "folds": "Folds",
    "stable_folds": "A day keeps its fold",
    "limit": "Limit",
    "every": "Pause between looks",
    "threshold": "Threshold",
    "index": "Air quality index",
}


def flag(setting: str) -> str:
    """A setting's flag on the command line."""
    return "--" + setting.replace("_", "-")


def title(setting: str) -> str:
    """A setting's title in the dashboard and the report."""
    return TITLES.get(setting, setting.replace("_", " ").capitalize())
