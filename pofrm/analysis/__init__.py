"""From photos and tables to a model file, and from that to estimates.

A fit goes inputs → scanning → labels → dataset → preparing → training → validation → modelfile.
An estimate goes scanning → labels → preparing → predicting → status.
"""
