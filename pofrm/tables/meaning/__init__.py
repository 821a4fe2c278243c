"""Work out what a table's columns hold: times, photos' names, values, and their stations, pollutants and flags."""
