"""Follow a fixed camera: score its frames as they arrive, and keep them as a series with alerts.

Start at `site.Site.update`. A frame goes from there through `scoring` and `recording` into the series, `aggregate`
turns frames into hours, and `now.read_now` gives what is published.
"""
